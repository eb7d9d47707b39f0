using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>Files that are held whole count against the limit on memory, and so do threads.</summary>
public sealed class WholeFileMemoryTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("400x400", "in.npy", "out.npy", "--picture", "p.png", "p.png needs 188M")]
    [InlineData("400x400", "in.npy", "out.npy", "--labels", "l.npy", "l.npy needs 154M")]
    [InlineData("400x400", "in.npy", "out.png", "--report", "r.json", "out.png needs 155M")]
    [InlineData("400x400", "in.png", "out.png", "--report", "r.json", "in.png needs 155M")]
    [InlineData("20000", "in.npy", "out.csv", "--report", "r.json", "out.csv needs 156M")]
    [InlineData("20000", "in.csv", "out.csv", "--report", "r.json", "in.csv needs 158M")]
    public async Task WhatDoesNotFitIsRefusedFirst(
        string size, string input, string output, string option, string file, string cause)
    {
        int[] shape = [.. size.Split('x').Select(int.Parse)];
        string zeros = folder.Save("zeros.npy", shape, new double[shape.Aggregate((a, b) => a * b)]);
        (await Command.RunAsync("convert", zeros, folder[input], "--manifold", "euclidean")).Succeeded();

        var run = await Command.RunAsync(
            "denoise", folder[input], folder[output], option, folder[file],
            "--manifold", "euclidean", "--regularizer", "potts", "--memory", "153M");

        run.AssertRefused(cause);
        Assert.Equal([input, "zeros.npy"], folder.Names.Order());
    }

    [Fact]
    public async Task AJobTakesOnlyTheThreadsThatFit()
    {
        string input = folder.Save("in.npy", [8, 8], new double[64]);
        var report = await Command.ReportAsync(
            folder, "denoise", input, folder["out.npy"],
            "--manifold", "euclidean", "--alpha", "1", "--threads", "64", "--memory", "220M");
        Assert.Equal(3, (int)report["threads"]);
    }

    public void Dispose() => folder.Dispose();
}
