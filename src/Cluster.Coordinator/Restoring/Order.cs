using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Runtimes;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Restoring;

internal sealed record Checkpointing(string Directory, int Interval, bool Resume);

/// <summary>Where a job is to run.</summary>
/// <param name="Runtime">Hosts its tiles.</param>
/// <param name="Site">What they are given.</param>
internal sealed record Venue(IRuntime Runtime, Site Site) : IDisposable
{
    /// <summary>The scratch space unless one is named.</summary>
    public static string ScratchBeside(string output) =>
        Path.GetDirectoryName(Path.TrimEndingDirectorySeparator(Path.GetFullPath(output))) is var folder && Directory.Exists(folder)
            ? folder : Path.GetTempPath();

    public void Dispose() => Runtime.Dispose();
}

/// <summary>The files to write beside the result.</summary>
internal sealed record SidePaths(
    string? Report = null, string? History = null, string? Picture = null, string? Edges = null, string? Labels = null, string? Maps = null);

/// <summary>A restoration from file to file, as the command line or a program asks for it.</summary>
/// <param name="Operation">What to do.</param>
/// <param name="Source">The input.</param>
/// <param name="Target">The output.</param>
/// <param name="Request">Its model is that under the named recipe, or the plain one.</param>
/// <param name="ModelUnder">The model, with what a recipe fills in.</param>
internal sealed record Order(Operation Operation, string Source, string Target, Request Request, Func<Recipe, Model> ModelUnder)
{
    /// <summary>Null for `auto`.</summary>
    public Recipe? Recipe { get; init; }

    /// <summary>The settings of model and solver that were given, which make `auto` plain.</summary>
    public IReadOnlyList<string> Given { get; init; } = [];

    /// <summary>Null for `auto`, under which a job that resumes keeps that of its checkpoint.</summary>
    public Precision? Precision { get; init; }

    public Checkpointing? Checkpointing { get; init; }

    public SidePaths Beside { get; init; } = new();

    /// <summary>Warnings about the settings that a model on a grid leaves without effect.</summary>
    public Func<Model, Int3, IEnumerable<string>> Idle { get; init; } = (_, _) => [];
}
