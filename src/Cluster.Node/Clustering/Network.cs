using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Event;
using Tessera.Node.Hosting;
using Tessera.Solvers;

namespace Tessera.Node.Clustering;

/// <summary>How a process takes part in a cluster.</summary>
/// <param name="Listen">The process's own address, as the others reach it. Port 0 takes any free one.</param>
/// <param name="Certificate">The cluster's credentials, or null for plain TCP.</param>
/// <param name="Overrides">The user's HOCON.</param>
/// <param name="Notify">Tells the user of peers that were turned away.</param>
/// <param name="Trace">Takes Akka's own warnings, if the user wants them.</param>
internal sealed record Network(
    IPEndPoint Listen,
    X509Certificate2? Certificate,
    Config Overrides,
    Action<string> Notify,
    Action<string>? Trace = null)
{
    /// <summary>The first byte that a TLS client sends.</summary>
    private const byte TlsHandshake = 22;

    private static readonly string SameCredentials = $"Give every process the same {Setting.Credentials.Mention()}.";

    /// <summary>The address of its socket, if that is another: behind NAT, or in a container.</summary>
    public IPEndPoint? Bind { get; init; }

    private IPEndPoint Bound => Bind ?? Listen;

    private string Scheme => Certificate is null ? "akka.tcp" : "akka.ssl.tcp";

    /// <summary>
    /// Returns this machine's address on the route to the coordinator. Connecting a UDP socket picks that route and
    /// sends nothing.
    /// </summary>
    public static IPAddress OwnAddressTowards(IPEndPoint coordinator)
    {
        try
        {
            using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp);
            socket.Connect(coordinator);
            return ((IPEndPoint)socket.LocalEndPoint!).Address;
        }
        catch (SocketException failure)
        {
            string join = Setting.Join.Mention($"{coordinator}");
            throw new InputException($"{join} cannot be reached from this machine: {failure.Message}.", failure);
        }
    }

    public static void StopTracing(ActorSystem system) =>
        system.ActorSelection($"/user/{nameof(AkkaLog)}").Tell(PoisonPill.Instance);

    public Address AddressOf(IPEndPoint endpoint) =>
        new(Scheme, Configuration.SystemName, endpoint.Address.ToString(), endpoint.Port);

    public ActorSystem StartSystem(Config? settings = null)
    {
        Config config = Configuration.Transport.WithFallback(Overrides).WithFallback(settings ?? Config.Empty)
            .WithFallback(Configuration.Cluster).WithFallback(Configuration.Defaults);
        var system = ActorSystem.Create(
            Configuration.SystemName,
            ActorSystemSetup.Create(
                BootstrapSetup.Create().WithConfig(config), new TransportSetup(this, BindSocket())));
        if (Trace is null)
            return system;
        IActorRef log = system.ActorOf(ActorProps.Of(() => new AkkaLog(Trace)), nameof(AkkaLog));
        system.EventStream.Subscribe(log, typeof(Warning));
        system.EventStream.Subscribe(log, typeof(Error));
        return system;
    }

    /// <summary>Whether a peer that begins with this byte may go on. If not, the user is told why.</summary>
    public bool Accepts(byte first)
    {
        bool accepts = Certificate is null || first == TlsHandshake;
        if (!accepts)
            Notify($"Turned away a peer that does not use TLS. {SameCredentials}");
        return accepts;
    }

    public void NoteOtherProtocol() => Notify(
        "Turned away a peer that speaks another protocol, perhaps TLS. " +
        $"Give {Setting.Credentials.Mention()} to every process or to none.");

    /// <summary>Both ends show the cluster's certificate, and accept no other.</summary>
    public Task AuthenticateAsync(SslStream stream, bool isServer, CancellationToken cancellation) => isServer
        ? stream.AuthenticateAsServerAsync(
            new SslServerAuthenticationOptions
            {
                ServerCertificate = Certificate,
                ClientCertificateRequired = true,
                RemoteCertificateValidationCallback = (_, peer, _, _) => IsOurs(peer),
            },
            cancellation)
        : stream.AuthenticateAsClientAsync(
            new SslClientAuthenticationOptions
            {
                TargetHost = Configuration.SystemName,
                LocalCertificateSelectionCallback = (_, _, _, _, _) => Certificate!,
                RemoteCertificateValidationCallback = (_, peer, _, _) => IsOurs(peer),
            },
            cancellation);

    private bool IsOurs(X509Certificate? peer)
    {
        bool ours = peer is not null && Certificate!.RawDataMemory.Span.SequenceEqual(peer.GetRawCertData());
        if (!ours)
            Notify($"Turned away a peer that does not have this cluster's certificate. {SameCredentials}");
        return ours;
    }

    /// <summary>
    /// Binds before Akka starts, which would report a failure late, and wrapped in several exceptions.
    /// </summary>
    private Socket BindSocket()
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(Bound);
            socket.Listen();
            return socket;
        }
        catch (SocketException failure)
        {
            socket.Dispose();
            string advice = $"{(Bind is null ? Setting.Listen : Setting.Bind).Mention()} a free port and an address " +
                $"of this machine{(Bind is null ? $", or add {Setting.Bind.Mention()}" : "")}";
            throw new InputException($"Cannot listen on {Bound}: {failure.Message}. Give {advice}.", failure);
        }
    }

    private sealed class AkkaLog : ReceiveActor
    {
        public AkkaLog(Action<string> trace) =>
            Receive<LogEvent>(entry => trace($"akka: {entry.Message} {entry.Cause?.Message}"));
    }
}
