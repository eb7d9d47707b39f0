using Tessera.Coordinator.Running;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Errands;

/// <summary>Puts one piece of the output together from the staged tiles, and gives the number of voxels that they replace.</summary>
internal sealed record WritePiece(Delivery Delivery, string Draft) : Errand<long>
{
    /// <summary>Readies the output for its commit, if its tiles were staged. Each attempt has a draft of its own.</summary>
    public static void All(Crew crew, Handover handover)
    {
        if (handover.Delivery is not { Staging: not null } delivery)
            return;
        IPiecewise output = crew.Files.OutputAt(delivery.Target).Writer.Piecewise!;
        string? draft = null;
        WritePiece Begin()
        {
            SideFolder.Remove(draft);
            output.BeginDraft(draft = handover.Folder.NewPath());
            return new WritePiece(delivery, draft);
        }

        long replaced = crew.ForEach("writing", output.Pieces.Tiling, Begin, output.Pieces.WorkingBytes).Sum();
        if (replaced != handover.StagedVoxels)
        {
            throw new JobFailedException(
                $"The tiles wrote {handover.StagedVoxels} voxels beside {delivery.Target}, and {replaced} were found there.\n" +
                "Check that its file system shows each machine what the others have written.");
        }

        SideFolder.Remove(delivery.Staging);
        string complete = draft!;
        if (output.IsPacked)
            crew.Once("packing", () => new PackOutput(delivery.Target, draft!, complete = handover.Folder.NewPath()));
        output.Adopt(complete);
    }

    public override long Run(Box box, Means means)
    {
        IPiecewise output = means.Files.OutputAt(Delivery.Target).Writer.Piecewise!;
        using ArrayWriter piece = output.OpenPiece(Draft, box);
        long replaced = means.Files.StagingOf(Delivery).CopyTo(piece, output.Pieces.SlabsOf(box));
        piece.Commit(means.Cancellation);
        means.Files.CountWritten(box.Volume * output.Pieces.Width * output.Pieces.Type.NumberBytes);
        return replaced;
    }
}

/// <summary>A gzip stream is one process's work. It gives the packed length.</summary>
internal sealed record PackOutput(string Target, string Draft, string Packed) : Errand<long>
{
    public override long Run(Box box, Means means)
    {
        means.Files.OutputAt(Target).Writer.Piecewise!.Pack(
            Draft, Packed, means.Files.Context.Threads, means.Cancellation);
        means.Files.CountWritten(new FileInfo(Draft).Length);
        return new FileInfo(Packed).Length;
    }
}

internal readonly record struct ResidueCounts(long Before, long After);

internal sealed record CountResidues(WrittenResult Result) : Errand<ResidueCounts>
{
    public static ResidueCounts All(Crew crew, WrittenResult result)
    {
        var errand = new CountResidues(result);
        ResidueCounts[] counts = crew.ForEach("counting residues", Residues.Pieces(crew.Files.Image.Size), () => errand);
        return new ResidueCounts(counts.Sum(count => count.Before), counts.Sum(count => count.After));
    }

    public override ResidueCounts Run(Box box, Means means) =>
        new(Residues.Of(means.Files.Image, box).Total, Residues.Of(means.Files.Read(Result), box).Total);
}
