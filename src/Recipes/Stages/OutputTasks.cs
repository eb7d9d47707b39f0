using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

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
        Imaging.ImageOutput output = files.OutputAt(Output.Target, files.ContextFor(Draft ?? Output.Staging!));
        (PieceLayout pieces, StagedResult staged) = (files.PiecesOf(output), files.Staged(Output));
        using ArrayWriter? piece = Draft is null ? null : output.Writer.Piecewise!.OpenPiece(Draft, box);
        long replaced = staged.CopyTo((piece ?? output.Writer).Write, pieces.SlabsOf(box));
        piece?.Commit(context.Cancellation);
        files.CountWritten(box.Volume * pieces.Width * pieces.Type.NumberBytes);
        return replaced;
    }
}

/// <summary>Compresses the draft of the output into a folder. A gzip stream is the work of one process.</summary>
internal sealed record PackOutput(string Target, string Draft, string Folder) : MapTask<bool>
{
    public string Packed => Path.Combine(Folder, "packed");

    public override bool Run(Box box, TaskContext context)
    {
        FileContext where = context.Files.ContextFor(Folder);
        context.Files.OutputAt(Target, where).Writer.Piecewise!
            .Pack(Draft, Packed, context.Threads, context.Cancellation);
        return true;
    }
}
