using System.Text.Json.Nodes;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>An input made for a benchmark.</summary>
internal sealed record Volume(string Path, Int3 Size, long Tensors);

/// <summary>A finished run of the product: its report, and what was seen from outside.</summary>
internal sealed record Run(JsonNode Report, double WallSeconds, long PeakBytes)
{
    public double SolveSeconds => Number("seconds", "solve");

    public double OtherSeconds => WallSeconds - SolveSeconds;

    public double SecondsPerIteration => SolveSeconds / Number("iterations");

    public double Number(params string[] path) => (double)path.Aggregate(Report, (node, name) => node[name] ?? throw new KeyNotFoundException(name));
}

/// <summary>A scratch folder, the inputs in it, and the command line run on them as a user would.</summary>
internal sealed class Bench : IDisposable
{
    public const int Turns = 5;

    /// <summary>The command's own build, which is compiled ahead of time, unlike the copy beside this program.</summary>
    private static readonly string Product = (string)AppContext.GetData("Tessera.Product")!;

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("tessera-bench-");
    private readonly string? data;

    /// <param name="data">The folder of real data sets. Without it, synthetic images stand in.</param>
    public Bench(string? data)
    {
        this.data = data;
        string? brain = Data("dti/axis_fsl_tensor.nii.gz");
        Brain = brain ?? this["phantom.nii.gz"];
        if (brain is null)
            new DtiPhantom(new Int3(72, 72, 36)).Save(LocalFiles.At(Brain));
    }

    public string Brain { get; }

    public string this[string name] => Path.Combine(folder.FullName, name);

    public string? Data(string name) => data is null ? null : Path.Combine(data, name);

    /// <summary>The top of the source tree.</summary>
    public static string Repository => Path.GetFullPath(Path.Combine(Product, "../../../../../.."));

    /// <summary>The words that start the command.</summary>
    public static string[] CommandLine => ["dotnet", Product];

    public static ChildProcess Tessera(params IEnumerable<string> arguments) => new("dotnet", [Product, .. arguments]);

    public static ChildProcess TesseraIn(string networkSpace, params IEnumerable<string> arguments) =>
        new("ip", ["netns", "exec", networkSpace, "dotnet", Product, .. arguments]);

    /// <summary>Timings on a shared machine only ever err upwards, so the fastest of three runs counts.</summary>
    public static TResult Fastest<TResult>(Func<TResult> run, Func<TResult, double> seconds) => new[] { run(), run(), run() }.MinBy(seconds)!;

    /// <summary>The least of each side's times, when the two take turns.</summary>
    public static (double Ours, double Theirs) InTurns(Func<double> ours, Func<double> theirs)
    {
        (double Ours, double Theirs)[] turns = [.. Enumerable.Range(0, Turns).Select(_ => (ours(), theirs()))];
        return (turns.Min(turn => turn.Ours), turns.Min(turn => turn.Theirs));
    }

    /// <summary>The brain, damaged voxels zeroed, repeated until it has this many tensors. Float64 3×3 matrices, as the baseline reads them.</summary>
    public Volume Repeated(long tensors)
    {
        using var image = ManifoldImage.Open(Brain, new ImageOptions(), FileContext.Local);
        Patch brain = image.Read(Box.Of(image.Size));
        int[] entries = [0, 1, 2, 1, 3, 4, 2, 4, 5];
        var matrices = new double[brain.Kinds.Length * 9];
        int known = 0;
        for (int voxel = 0; voxel < brain.Kinds.Length; voxel++)
        {
            if (brain.Kinds[voxel] != VoxelKind.Known)
                continue;
            for (int i = 0; i < 9; i++)
                matrices[9 * voxel + i] = brain.Points[6 * known + entries[i]];
            known++;
        }
        Int3 copies = Int3.One;
        for (int axis = 2; copies.Volume * known < tensors; axis = (axis + 1) % 3)
            copies += Int3.Unit(axis);
        var volume = new Volume(this[$"brain-{tensors}.npy"], copies * image.Size, copies.Volume * known);
        using ArrayWriter writer = ArrayFormat.CreateFile(
            LocalFiles.At(volume.Path), [volume.Size.X, volume.Size.Y, volume.Size.Z], [3, 3], NumberType.Float64);
        foreach (Int3 copy in Box.Of(copies))
            writer.Write(brain.Box.Shift(copy * image.Size), matrices);
        writer.Commit();
        return volume;
    }

    /// <summary>The phantom's noisy tissue in every voxel of a box, so that all tiles weigh the same.</summary>
    public Volume Dense(Int3 size, string ending = "nii")
    {
        var piece = Box.Of(Int3.Min(size, 32 * Int3.One));
        double[] tissue = new DtiPhantom(64 * Int3.One) { DamagedShare = 0 }.Read(piece.Shift(16 * Int3.One));
        var volume = new Volume(this[$"dense-{size}.{ending}"], size, size.Volume);
        using ArrayWriter writer = ArrayFormat.CreateFile(LocalFiles.At(volume.Path), [size.X, size.Y, size.Z], [6]);
        foreach (Int3 copy in Box.Of(size / piece.Size))
            writer.Write(piece.Shift(copy * piece.Size), tissue);
        writer.Commit();
        return volume;
    }

    /// <summary>A test image, in a file that the next of its name replaces.</summary>
    public string Synthesise(string scene, string options)
    {
        using ChildProcess synth = Tessera(["synth", scene, this[$"{scene}.npy"], .. options.Split(' ')]);
        synth.Finish();
        return this[$"{scene}.npy"];
    }

    public Run FastestSolve(string input, string options) => Fastest(() => Denoise(input, options), run => run.SolveSeconds);

    /// <summary>Options are separated by spaces.</summary>
    public Run Denoise(string input, string options) => Restore("denoise", input, options);

    public Run Restore(string command, string input, string options) => Restore(Product, command, input, options.Split(' '));

    /// <param name="product">A build's tessera.dll, or null for this one.</param>
    /// <param name="command">Its command.</param>
    /// <param name="input">The file.</param>
    /// <param name="options">What follows the files.</param>
    /// <param name="output">The result, which is deleted. By default it has the input's format.</param>
    public Run Restore(string? product, string command, string input, string[] options, string? output = null)
    {
        output ??= this["out-" + Path.GetFileName(input)];
        string report = this["report.json"];
        using var process = new ChildProcess("dotnet", [product ?? Product, command, input, output, "--report", report, .. options]);
        double seconds = process.Finish();
        SideFolder.Remove(output);
        return new Run(JsonNode.Parse(File.ReadAllText(report))!, seconds, process.PeakBytes);
    }

    public void Dispose() => folder.Delete(recursive: true);
}
