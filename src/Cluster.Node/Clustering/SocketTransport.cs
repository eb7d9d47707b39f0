using System.Collections.Concurrent;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Remote.Transport;

namespace Tessera.Node.Clustering;

/// <summary>Hands a <see cref="SocketTransport"/> the process's network, and the socket that it listens on.</summary>
internal sealed class TransportSetup(Network network, Socket listener) : Setup
{
    public Network Network => network;

    public Socket Listener => listener;
}

/// <summary>
/// Carries Akka's remoting over .NET's sockets and TLS. It writes the same bytes as Akka's own transport, and takes
/// its settings. That one passes each frame through an event loop, whose threads cost more than the rest of a packet's
/// way, and wake even when nothing is sent.
/// </summary>
internal sealed class SocketTransport : Transport
{
    private static readonly TimeSpan LongestHandshake = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan PauseAfterError = TimeSpan.FromMilliseconds(100);

    private readonly ConcurrentDictionary<SocketAssociation, bool> open = [];
    private readonly Network network;
    private readonly Socket listener;
    private readonly Address own;
    private volatile bool isShutDown;

    public SocketTransport(ActorSystem system, Config config)
    {
        TransportSetup setup = system.Settings.Setup.Get<TransportSetup>().Value;
        (System, Config, network, listener) = (system, config, setup.Network, setup.Listener);
        SchemeIdentifier = network.Certificate is null ? "tcp" : "ssl.tcp";
        MaximumPayloadBytes = config.GetByteSize("maximum-frame-size", null) ?? 0;
        int port = network.Listen.Port == 0 ? ((IPEndPoint)listener.LocalEndPoint!).Port : network.Listen.Port;
        own = AddressOf(new IPEndPoint(network.Listen.Address, port));
    }

    public override bool IsResponsibleFor(Address remote) => true;

    public override Task<(Address, TaskCompletionSource<IAssociationEventListener>)> Listen()
    {
        var receiver = new TaskCompletionSource<IAssociationEventListener>();
        listener.Listen(Config.GetInt("backlog"));
        _ = AcceptAllAsync(receiver.Task);
        return Task.FromResult((own, receiver));
    }

    public override async Task<AssociationHandle> Associate(Address remoteAddress)
    {
        Socket? socket = null;
        try
        {
            using var limit = new CancellationTokenSource(Config.GetTimeSpan("connection-timeout"));
            Configure(socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp));
            await socket.ConnectAsync(IPAddress.Parse(remoteAddress.Host!), remoteAddress.Port!.Value, limit.Token)
                .ConfigureAwait(false);
            return await OpenAsync(socket, remoteAddress, isServer: false).ConfigureAwait(false);
        }
        catch (Exception failure) when (IsOfConnection(failure))
        {
            socket?.Dispose();
            throw new InvalidAssociationException($"{remoteAddress} cannot be reached: {failure.Message}", failure);
        }
    }

    public override Task<bool> Shutdown()
    {
        isShutDown = true;
        listener.Dispose();
        foreach (SocketAssociation association in open.Keys)
            association.Dispose();
        return Task.FromResult(true);
    }

    /// <summary>Whether this is how a connection ends or fails, and no fault of the program.</summary>
    internal static bool IsOfConnection(Exception failure) => failure
        is IOException or SocketException or AuthenticationException or OperationCanceledException
            or ObjectDisposedException;

    private Address AddressOf(IPEndPoint end) => new(SchemeIdentifier, System.Name, end.Address.ToString(), end.Port);

    private void Configure(Socket socket)
    {
        socket.NoDelay = Config.GetBoolean("tcp-nodelay");
        socket.SetSocketOption(
            SocketOptionLevel.Socket, SocketOptionName.KeepAlive, Config.GetBoolean("tcp-keepalive"));
        if (Config.GetByteSize("send-buffer-size", null) is > 0 and var sending)
            socket.SendBufferSize = (int)sending;
        if (Config.GetByteSize("receive-buffer-size", null) is > 0 and var receiving)
            socket.ReceiveBufferSize = (int)receiving;
    }

    private async Task AcceptAllAsync(Task<IAssociationEventListener> receiver)
    {
        IAssociationEventListener akka = await receiver.ConfigureAwait(false);
        while (!isShutDown)
        {
            try
            {
                _ = AdmitAsync(await listener.AcceptAsync().ConfigureAwait(false), akka);
            }
            catch (Exception failure) when (IsOfConnection(failure))
            {
                // The process may be out of descriptors for a moment.
                await Task.Delay(PauseAfterError).ConfigureAwait(false);
            }
        }
    }

    private async Task AdmitAsync(Socket socket, IAssociationEventListener akka)
    {
        try
        {
            Configure(socket);
            Address remote = AddressOf((IPEndPoint)socket.RemoteEndPoint!);
            using var limit = new CancellationTokenSource(LongestHandshake);
            var first = new byte[1];
            if (await socket.ReceiveAsync(first, SocketFlags.Peek, limit.Token).ConfigureAwait(false) == 0
                || !network.Accepts(first[0]))
                socket.Dispose();
            else
                akka.Notify(
                    new InboundAssociation(await OpenAsync(socket, remote, isServer: true).ConfigureAwait(false)));
        }
        catch (Exception failure) when (IsOfConnection(failure))
        {
            socket.Dispose();
        }
    }

    private async Task<SocketAssociation> OpenAsync(Socket socket, Address remote, bool isServer)
    {
        Stream stream = new NetworkStream(socket, ownsSocket: true);
        if (network.Certificate is not null)
        {
            using var limit = new CancellationTokenSource(LongestHandshake);
            var secure = new SslStream(stream);
            await network.AuthenticateAsync(secure, isServer, limit.Token).ConfigureAwait(false);
            stream = secure;
        }

        var association = new SocketAssociation(own, remote, stream, (int)MaximumPayloadBytes);
        open[association] = true;
        _ = ReceiveAsync(association);
        return association;
    }

    private async Task ReceiveAsync(SocketAssociation association)
    {
        try
        {
            if (!isShutDown)
                await association.ReceiveAllAsync().ConfigureAwait(false);
        }
        catch (InvalidDataException)
        {
            network.NoteOtherProtocol();
        }
        finally
        {
            open.TryRemove(association, out _);
            association.Dispose();
        }
    }
}
