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

    /// <summary>The time within which the check finds a mismatch, if there is one.</summary>
    public static TimeSpan UsualTime => 3 * Pause + LongestHandshake;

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
                using var client = new TcpClient(coordinator.AddressFamily);
                await client.ConnectAsync(coordinator, limit.Token).ConfigureAwait(false);
                string? found = wasOpen ? await ShakeHandsAsync(client, limit.Token).ConfigureAwait(false) : null;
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

    private async Task<string?> ShakeHandsAsync(TcpClient client, CancellationToken cancellation)
    {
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
