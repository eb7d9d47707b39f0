using System.IO.Hashing;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Solvers.Grids;

namespace Tessera.Tests.Support;

/// <summary>Whole float64 arrays in C order, in and out of files.</summary>
internal static class Files
{
    public static string Save(this TempFolder folder, string name, int[] shape, IEnumerable<double> values, bool complex = false)
    {
        double[] samples = [.. values];
        int width = samples.Length / shape[0];
        var info = new ArrayInfo(shape, new SampleType(NumberType.Float64, complex)) { GridRank = 1 };
        new ComputedImage(info, box => samples[(box.Start.X * width)..(box.End.X * width)]).Save(folder[name]);
        return folder[name];
    }

    public static double[] Load(string path)
    {
        using var file = ArrayFormat.OpenFile(path);
        int rank = file.Info.GridRank ?? 1;
        return file.Read(rank, Box.Of(file.Info.GridSize(rank)));
    }

    /// <summary>Runs a command that must succeed on a file, and returns its output. Options are separated by spaces.</summary>
    public static async Task<double[]> ThroughAsync(this TempFolder folder, string command, string input, string options)
    {
        (await Command.RunAsync([command, input, folder["out.npy"], .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)])).Succeeded();
        return Load(folder["out.npy"]);
    }

    /// <summary>The names and bytes of a file, or of all in a folder.</summary>
    public static string[] ContentOf(string path) =>
    [
        .. (Directory.Exists(path) ? Directory.GetFiles(path, "*", SearchOption.AllDirectories) : [path])
            .Select(file => $"{Path.GetRelativePath(path, file)} {XxHash3.HashToUInt64(File.ReadAllBytes(file))}")
            .Order(StringComparer.Ordinal),
    ];

    public static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance) =>
        Assert.Equal(expected, actual, (a, b) => a.Equals(b) || Math.Abs(a - b) <= tolerance);
}
