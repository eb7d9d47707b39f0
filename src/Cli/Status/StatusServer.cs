using System.Net;
using System.Net.Sockets;
using Tessera.Cli.Output;
using Tessera.Solvers;

namespace Tessera.Cli.Status;

/// <summary>The server of --status. It only shows.</summary>
internal sealed class StatusServer : IDisposable
{
    /// <summary>The page may ask this server, and load nothing.</summary>
    private const string Policy = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:";

    private readonly HttpListener listener = new() { IgnoreWriteExceptions = true };
    private readonly StatusBoard board;

    /// <param name="socket">Port 0 takes a free one.</param>
    /// <param name="name">The user's word for its host.</param>
    /// <param name="board">What it shows.</param>
    public StatusServer(IPEndPoint socket, string name, StatusBoard board)
    {
        (this.board, bool isAny) = (board, socket.Address.Equals(IPAddress.Any));
        int port;
        try
        {
            port = FreePort(socket);
            listener.Prefixes.Add(Root(isAny ? "*" : socket.Address.ToString(), port));
            listener.Start();
        }
        catch (Exception failure) when (failure is SocketException or HttpListenerException)
        {
            listener.Close();
            throw new InputException($"--status {socket} cannot be served: {failure.Message}. Give a free port and an address of this machine.", failure);
        }

        // Requests under any other name are refused, so a web page cannot read this one through a name of its own.
        foreach (string alias in isAny ? [] : IPAddress.IsLoopback(socket.Address) ? [name, "localhost"] : new[] { name })
            TryAdd(Root(alias, port));
        Url = Root(isAny ? Dns.GetHostName() : socket.Address.ToString(), port);
        _ = ServeAsync();
    }

    public string Url { get; }

    public void Dispose() => listener.Close();

    private static string Root(string host, int port) => FormattableString.Invariant($"http://{host}:{port}/");

    private static int FreePort(IPEndPoint socket)
    {
        using var probe = new TcpListener(socket);
        probe.Start();
        return ((IPEndPoint)probe.LocalEndpoint).Port;
    }

    private void TryAdd(string prefix)
    {
        try
        {
            listener.Prefixes.Add(prefix);
        }
        catch (Exception failure) when (failure is HttpListenerException or ArgumentException)
        {
            // The name leads to another socket first, which is not to be had. The address itself serves.
        }
    }

    private async Task ServeAsync()
    {
        while (listener.IsListening)
        {
            try
            {
                HttpListenerContext context = await listener.GetContextAsync().ConfigureAwait(false);
                _ = Task.Run(() => RespondAsync(context));
            }
            catch (Exception failure) when (failure is HttpListenerException or ObjectDisposedException or InvalidOperationException)
            {
                // A client has gone, or the job has ended.
            }
        }
    }

    private async Task RespondAsync(HttpListenerContext context)
    {
        using HttpListenerResponse response = context.Response;
        using var body = new MemoryStream();
        response.Headers["Allow"] = "GET, HEAD";
        response.Headers["Cache-Control"] = "no-store";
        response.Headers["X-Content-Type-Options"] = "nosniff";
        response.Headers["Content-Security-Policy"] = Policy;
        if (context.Request.HttpMethod is not ("GET" or "HEAD"))
            response.StatusCode = (int)HttpStatusCode.MethodNotAllowed;
        else if (await WriteAsync(context.Request.Url?.AbsolutePath, body).ConfigureAwait(false) is { } type)
            response.ContentType = $"{type}; charset=utf-8";
        else
            response.StatusCode = (int)HttpStatusCode.NotFound;
        response.ContentLength64 = body.Length;
        if (context.Request.HttpMethod == "GET")
            await response.OutputStream.WriteAsync(body.ToArray()).ConfigureAwait(false);
    }

    /// <summary>Gives the content's type, or null if there is none at that path.</summary>
    private async Task<string?> WriteAsync(string? path, Stream body)
    {
        switch (path)
        {
            case "/":
                using (Stream page = typeof(StatusServer).Assembly.GetManifestResourceStream("status.html")!)
                    await page.CopyToAsync(body).ConfigureAwait(false);
                return "text/html";
            case "/status":
                StatusJson.Write(board.View, body);
                return "application/json";
            case "/metrics":
                await StatusMetrics.WriteAsync(board.View, body).ConfigureAwait(false);
                return "text/plain; version=0.0.4";
            default:
                return null;
        }
    }
}
