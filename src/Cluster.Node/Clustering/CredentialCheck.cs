using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Tessera.Solvers;

namespace Tessera.Node.Clustering;

/// <summary>
/// Finds out whether credentials are why a node cannot join. Akka only tries again, and its log cannot tell the
/// coordinator from a stranger who connects to the node.
/// </summary>
internal sealed class CredentialCheck(IPEndPoint coordinator, X509Certificate2? own)
{
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(2), LongestHandshake = TimeSpan.FromSeconds(5);

    /// <summary>Akka's little-endian length of 64 bytes, and the first four of them.</summary>
    private static readonly byte[] StartOfFrame = [64, 0, 0, 0, 0, 0, 0, 0];

    /// <summary>Completes only if it finds a mismatch. Otherwise it goes on until it is cancelled.</summary>
    public async Task<Dismiss> RefusalAsync(CancellationToken cancellation)
    {
        // A coordinator that is starting or ending must not pass for one that disagrees, so a mismatch must be
        // seen twice.
        (bool wasOpen, string? suspected) = (false, null);
        while (true)
        {
            await Task.Delay(Pause, cancellation).ConfigureAwait(false);
            using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            limit.CancelAfter(LongestHandshake);
            try
            {
                bool mayDiffer = await MayDifferAsync(probes: wasOpen, limit.Token).ConfigureAwait(false);
                string? found = mayDiffer ? await ShakeHandsAsync(limit.Token).ConfigureAwait(false) : null;
                if (found is not null && found == suspected)
                    return new Dismiss(found, IsRefusal: true);
                (wasOpen, suspected) = (true, found);
            }
            catch (Exception e) when (e is SocketException or OperationCanceledException)
            {
                (wasOpen, suspected) = (false, null);
            }
        }
    }

    /// <summary>
    /// A node without credentials must not offer TLS to a coordinator that is merely slow, which would warn of a peer
    /// with credentials. So it first sends the start of a plain frame. A plain coordinator waits for the rest, and one
    /// that expects TLS hangs up.
    /// </summary>
    private async Task<bool> MayDifferAsync(bool probes, CancellationToken cancellation)
    {
        using var client = new TcpClient(coordinator.AddressFamily);
        await client.ConnectAsync(coordinator, cancellation).ConfigureAwait(false);
        if (!probes || own is not null)
            return probes;
        try
        {
            await client.GetStream().WriteAsync(StartOfFrame, cancellation).ConfigureAwait(false);
            _ = await client.GetStream().ReadAsync(new byte[1], cancellation).ConfigureAwait(false);
        }
        catch (IOException)
        {
            // The coordinator has hung up with a reset.
        }

        return true;
    }

    private async Task<string?> ShakeHandsAsync(CancellationToken cancellation)
    {
        using var client = new TcpClient(coordinator.AddressFamily);
        await client.ConnectAsync(coordinator, cancellation).ConfigureAwait(false);
        byte[]? presented = null;
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = "tessera",
            ClientCertificates = own is null ? null : [own],
            RemoteCertificateValidationCallback = (_, peer, _, _) =>
                (presented = peer?.GetRawCertData()) is { } raw && IsOwn(raw),
        };
        bool IsOwn(byte[] raw) => own is not null && own.RawDataMemory.Span.SequenceEqual(raw);
        try
        {
            using var stream = new SslStream(client.GetStream());
            await stream.AuthenticateAsClientAsync(options, cancellation).ConfigureAwait(false);
        }
        catch (Exception e) when (e is AuthenticationException or IOException)
        {
            // The certificate that was presented, or its absence, tells the cause.
        }

        string credentials = Setting.Credentials.Mention();
        return (presented, own) switch
        {
            (null, null) => null,
            (null, _) =>
                $"it does not use TLS, and this node has {credentials}. Give them to every process or to none.",
            (_, null) => $"it uses TLS. Give this node the same {credentials}.",
            _ => IsOwn(presented) ? null : $"it has another certificate. Give every process the same {credentials}.",
        };
    }
}
