using Tessera.Imaging.Arrays;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>What filtering one box has shown.</summary>
/// <param name="Found">The number of the box's voxels that the tiles had staged.</param>
/// <param name="Written">What writing them has shown.</param>
internal sealed record FilteredBox(long Found, WriteSummary Written);

/// <summary>Passes one box of the solver's result through a filter, and writes it as a tile would.</summary>
internal sealed record FilterBox(ResultFilter Filter, StagingSpec Solved, OutputSpec Output) : MapTask<FilteredBox>
{
    /// <summary>The patches that are read and written take about this much for each voxel.</summary>
    private const int BytesOfPatches = 400;

    /// <summary>The boxes are cubes of this edge. Their margins take a third of the work.</summary>
    private const int Edge = 32;

    public override long BytesPerBox => 3 * Output.TileSize.Volume / 2 * (Filter.BytesPerVoxel + BytesOfPatches);

    public static Tiling BoxesOf(Int3 grid) => new(grid, Int3.Min(grid, (grid.Z > 1 ? Edge : 2 * Edge) * Int3.One));

    public override FilteredBox Run(Box box, TaskContext context)
    {
        Box reach = Filter.Reach(box, context.Input.Size);
        Patch solved = context.Files.Staged(Solved).Read(reach);
        if (solved.Points.Length == 0)
            return new FilteredBox(0, new WriteSummary(0, IsDirect: true, default));
        Patch result = Filter.Apply(box, solved, context.Files.Read(Output.Transform, reach));
        return new FilteredBox(Census.Of(result.Kinds).Known, context.Files.Write(Output, result));
    }
}

/// <summary>
/// Copies one piece of the output from the staged tiles, and returns the number of voxels that they replace.
/// </summary>
/// <param name="Output">Where the tiles were staged.</param>
/// <param name="Draft">The draft to write into, or null for a format that only the coordinator can write.</param>
/// <param name="WorkingBytes">The memory that a piece takes.</param>
internal sealed record WritePiece(OutputSpec Output, string? Draft, long WorkingBytes) : MapTask<long>
{
    public override long BytesPerBox => WorkingBytes;

    public override long Run(Box box, TaskContext context)
    {
        JobFiles files = context.Files;
        Imaging.ImageOutput output = files.OutputAt(Output.Target!, files.ContextFor(Draft ?? Output.Staging!));
        (PieceLayout pieces, StagedResult staged) = (files.PiecesOf(output), files.Staged(Output));
        using ArrayWriter? piece = Draft is null ? null : output.Writer.Piecewise!.OpenPiece(Draft, box);
        long replaced = staged.CopyTo((piece ?? output.Writer).Write, pieces.SlabsOf(box));
        piece?.Commit(context.Cancellation);
        files.CountWritten(box.Volume * pieces.Width * pieces.Type.NumberBytes);
        return replaced;
    }
}

/// <summary>Compresses a draft into a folder. A gzip stream is the work of one process.</summary>
internal abstract record PackDraft(string Draft, string Folder) : MapTask<bool>
{
    public string Packed => Path.Combine(Folder, "packed");

    protected bool PackWith(ArrayWriter writer, TaskContext context)
    {
        writer.Piecewise!.Pack(Draft, Packed, context.Threads, context.Cancellation);
        return true;
    }
}

/// <summary>Compresses the draft of the job's output.</summary>
internal sealed record PackOutput(string Target, string Draft, string Folder) : PackDraft(Draft, Folder)
{
    public override bool Run(Box box, TaskContext context) =>
        PackWith(context.Files.OutputAt(Target, context.Files.ContextFor(Folder)).Writer, context);
}
