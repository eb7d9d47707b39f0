// Denoises a float image of angles on two nodes, which are copies of this program, and compares that with a run in one process.
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Tessera;

if (args is [var coordinator])
{
    // A node serves until its standard input closes, as it does when the job's process ends.
    using var leave = new CancellationTokenSource();
    Task serving = new ClusterOptions(IPEndPoint.Parse(coordinator)).ServeAsync(threads: 1, leave.Token);
    await Task.WhenAny(serving, Task.Run(Console.In.ReadToEnd));
    await leave.CancelAsync();
    await serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    return 0;
}

var random = new Random(1);
float[] noisy = [.. Enumerable.Range(0, 256 * 256).Select(pixel => (pixel % 256 < 128 ? 2.5f : 1) + random.NextSingle() - 0.5f)];
var image = ImageData.Of(noisy, 256, 256);
var options = new RestoreOptions { Manifold = "circle", Alpha = 0.3 };
var cluster = new ClusterOptions(FreeAddress()) { Nodes = 2 };

using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(2));
var start = new ProcessStartInfo(Environment.ProcessPath!, [cluster.Coordinator.ToString()]) { RedirectStandardInput = true };
using Process first = Process.Start(start)!, second = Process.Start(start)!;
RestoreResult shared = await new Restorer { Options = options with { Cluster = cluster } }.DenoiseAsync(image, cancellation: timeout.Token);
RestoreResult alone = await new Restorer { Options = options }.DenoiseAsync(image, cancellation: timeout.Token);

bool isSame = shared.Image.ToFloats().SequenceEqual(alone.Image.ToFloats());
Console.WriteLine($"{shared.Report.GetProperty("nodes")} nodes gave {(isSame ? "the same" : "other")} values.");
return isSame ? 0 : 1;

static IPEndPoint FreeAddress()
{
    using var listener = new TcpListener(IPAddress.Loopback, 0);
    listener.Start();
    return (IPEndPoint)listener.LocalEndpoint;
}
