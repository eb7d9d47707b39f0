using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes.Jobs;

internal enum Operation
{
    Denoise,
    Inpaint,
    Deconvolve,
    Fit,
}

/// <summary>Where checkpoints go, the iterations between them, and whether the job goes on from the last one.</summary>
internal sealed record CheckpointSpec(string Directory, int Interval, bool Resume)
{
    public const int DefaultInterval = 50;
}

/// <summary>The files to write beside the result.</summary>
internal sealed record SidePaths(
    string? Report = null,
    string? History = null,
    string? Picture = null,
    string? Edges = null,
    string? Labels = null,
    string? Maps = null,
    string? Predicted = null,
    string? Log = null);

/// <summary>
/// All that a user asks for. The command, the library and Python each build one and hand it to a runtime, which sends
/// it to its nodes. It holds paths and options only, and whatever is null gets its default.
/// </summary>
/// <param name="Operation">What to do.</param>
/// <param name="Input">The input, and what the user says about it.</param>
/// <param name="Target">The output's path. It is empty if the result stays in memory.</param>
internal sealed record JobSpec(Operation Operation, InputSpec Input, string Target)
{
    /// <summary>The coordinator's working directory, from which its nodes count relative paths too.</summary>
    public string WorkingDirectory { get; init; } = Environment.CurrentDirectory;

    public string? Recipe { get; init; }

    /// <summary>The name of the data term.</summary>
    public string? Data { get; init; }

    public RegularizerChoice Regularizer { get; init; } = new(Name: null, Alpha: 1);

    /// <summary>Whether the regulariser's α is to be replaced by one that is chosen from the data.</summary>
    public bool ChoosesAlpha { get; init; } = true;

    public MethodChoice Method { get; init; } = new();

    /// <summary>If it is null, a job that resumes keeps the precision of its checkpoint.</summary>
    public Precision? Precision { get; init; }

    public int? Iterations { get; init; }

    public double? Tolerance { get; init; }

    /// <summary>
    /// The settings that the user has given, even at their defaults. They affect the choice of recipe.
    /// </summary>
    public Setting[] Given { get; init; } = [];

    public SidePaths Beside { get; init; } = new();

    public CheckpointSpec? Checkpoints { get; init; }

    public Int3? TileSize { get; init; }

    /// <summary>The most that the job may use in each process.</summary>
    public long Memory { get; init; } = long.MaxValue;

    /// <summary>The scratch folder, if the user has named one.</summary>
    public string? Scratch { get; init; }

    /// <summary>
    /// A scaling experiment uses at most this many nodes, and at most <see cref="NodeThreads"/> on each.
    /// </summary>
    public int MostNodes { get; init; } = int.MaxValue;

    /// <summary>
    /// The place in the list of nodes from which those are counted, so that small jobs take different ones.
    /// </summary>
    public int FirstNode { get; init; }

    public int NodeThreads { get; init; } = int.MaxValue;

    /// <summary>The share of the voxels that is solved, for weak scaling. The α is that of the whole image.</summary>
    public double Share { get; init; } = 1;

    /// <summary>The named scratch folder, or else the output's folder, which a node may lack.</summary>
    public string ScratchFolder => Scratch
        ?? (Target.Length == 0
            ? null
            : Path.GetDirectoryName(Path.TrimEndingDirectorySeparator(Path.Combine(WorkingDirectory, Target))))
        ?? Path.GetTempPath();

    public string FullPath(string path) => RealPath.Absolute(path, WorkingDirectory);

    /// <summary>The context in which a process that sees the job's files opens them.</summary>
    public FileContext FilesWith(int threads, CancellationToken cancellation)
    {
        var store = new LocalStore(WorkingDirectory);
        return new FileContext(store)
        {
            ScratchFolder = Scratch ?? (store.CanRead(ScratchFolder) ? FullPath(ScratchFolder) : Path.GetTempPath()),
            Memory = Memory,
            Threads = threads,
            KeepsChunks = true,
            Cancellation = cancellation,
        };
    }
}
