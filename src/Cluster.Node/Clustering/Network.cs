using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Event;
using Akka.Remote.Transport.DotNetty;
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
    private static readonly string SameCredentials = $"Give every process the same {Setting.Credentials.Mention()}.";

    /// <summary>The address of its socket, if that is another: behind NAT, or in a container.</summary>
    public IPEndPoint? Bind { get; init; }

    private IPEndPoint Socket => Bind ?? Listen;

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

    public Address AddressOf(IPEndPoint endpoint) =>
        new(Scheme, Configuration.SystemName, endpoint.Address.ToString(), endpoint.Port);

    public ActorSystem StartSystem(Config? settings = null)
    {
        Config address = ConfigurationFactory.ParseString(FormattableString.Invariant($$"""
            akka.remote.dot-netty.tcp {
              hostname = "{{Socket.Address}}"
              port = {{Socket.Port}}
              public-hostname = "{{Listen.Address}}"
              public-port = {{Listen.Port}}
              enable-ssl = {{(Certificate is null ? "false" : "true")}}
            }
            """));
        Config config = address.WithFallback(Overrides).WithFallback(settings ?? Config.Empty)
            .WithFallback(Configuration.Cluster).WithFallback(Configuration.Defaults);
        ActorSystemSetup setup = ActorSystemSetup.Create(BootstrapSetup.Create().WithConfig(config));
        if (Certificate is not null)
            setup = setup.And(new DotNettySslSetup(Certificate, false, true, (peer, _, _, _, _) => IsOurs(peer)));
        CheckAddressIsFree();
        var system = ActorSystem.Create(Configuration.SystemName, setup);
        // Akka falls back to plain text when its TLS settings disagree.
        if (((ExtendedActorSystem)system).Provider.DefaultAddress.Protocol != Scheme)
            throw new InvalidOperationException("The transport did not start with the security that was asked for.");
        IActorRef log = system.ActorOf(ActorProps.Of(() => new TransportLog(this)));
        system.EventStream.Subscribe(log, typeof(Warning));
        system.EventStream.Subscribe(log, typeof(Error));
        return system;
    }

    private bool IsOurs(X509Certificate2? peer)
    {
        bool ours = peer is not null && peer.RawDataMemory.Span.SequenceEqual(Certificate!.RawDataMemory.Span);
        if (!ours)
            Notify($"Turned away a peer that does not have this cluster's certificate. {SameCredentials}");
        return ours;
    }

    /// <summary>
    /// Fails early if the address cannot be used. Akka would report that only after a time-out, and wrapped in several
    /// exceptions.
    /// </summary>
    private void CheckAddressIsFree()
    {
        try
        {
            using var listener = new TcpListener(Socket);
            listener.Start();
        }
        catch (SocketException failure)
        {
            string advice = $"{(Bind is null ? Setting.Listen : Setting.Bind).Mention()} a free port and an address " +
                $"of this machine{(Bind is null ? $", or add {Setting.Bind.Mention()}" : "")}";
            throw new InputException($"Cannot listen on {Socket}: {failure.Message}. Give {advice}.", failure);
        }
    }

    /// <summary>
    /// Watches the transport's log, which is the only place where a peer that disagrees about TLS shows.
    /// </summary>
    private sealed class TransportLog : ReceiveActor
    {
        public TransportLog(Network network) => Receive<LogEvent>(entry =>
        {
            string text = $"{entry.Message} {entry.Cause}";
            network.Trace?.Invoke($"akka: {entry.Message} {entry.Cause?.Message}");
            if (text.Contains("NotSslRecord", StringComparison.Ordinal))
                network.Notify($"Turned away a peer that does not use TLS. {SameCredentials}");
            else if (text.Contains("TooLongFrame", StringComparison.Ordinal))
            {
                network.Notify(
                    "Turned away a peer that speaks another protocol, perhaps TLS. " +
                    $"Give {Setting.Credentials.Mention()} to every process or to none.");
            }
        });
    }
}
