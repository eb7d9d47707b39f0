using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;

namespace Tessera.Node.Clustering;

/// <summary>
/// Finds out whether credentials are why a node cannot join. Akka only tries again, and its log cannot tell the
/// coordinator from a stranger who connects to the node.
/// </summary>
internal sealed class CredentialCheck(IPEndPoint coordinator, X509Certificate2? own)
{
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(2), LongestHandshake = TimeSpan.FromSeconds(5);

    /// <summary>Ample for finding a cause that is there.</summary>
    public static TimeSpan UsualTime => 3 * Pause + LongestHandshake;

    /// <summary>Ends only with the cause, or by cancellation.</summary>
    public async Task<string> FindMismatchAsync(CancellationToken cancellation)
    {
        // A coordinator that is starting or ending must not pass for one that disagrees, so all is seen twice.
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
                    return found;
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
            RemoteCertificateValidationCallback = (_, peer, _, _) => (presented = peer?.GetRawCertData()) is { } raw && IsOwn(raw),
        };
        bool IsOwn(byte[] raw) => own is not null && own.RawDataMemory.Span.SequenceEqual(raw);
        try
        {
            using var stream = new SslStream(client.GetStream());
            await stream.AuthenticateAsClientAsync(options, cancellation).ConfigureAwait(false);
        }
        catch (Exception e) when (e is AuthenticationException or IOException)
        {
            // What was presented tells the cause.
        }

        return presented is null ? own is null ? null : "it does not use TLS, and this node has --credentials. Give them to every process or to none."
            : own is null ? "it uses TLS. Give this node the same --credentials."
            : IsOwn(presented) ? null
            : "it has another certificate. Give every process the same --credentials.";
    }
}
