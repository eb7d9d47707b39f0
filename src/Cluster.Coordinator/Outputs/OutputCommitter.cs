using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Outputs;

/// <summary>
/// Reserves a job's outputs before solving, and makes each appear whole afterwards. Tiles on nodes write into a staging
/// file beside the output, from which a map stage puts the output together. Every attempt has files of its own there,
/// so a node that has been given up cannot change the output.
/// </summary>
internal sealed class OutputCommitter : IDisposable
{
    private readonly JobPlan plan;
    private readonly JobFiles files;
    private readonly FileContext context;
    private readonly Scheduler scheduler;
    private readonly ImageOutput output;
    private readonly SideFolder folder;
    private readonly SideFiles? sideFiles;
    private readonly JumpFiles? jumpFiles;
    private readonly MapFiles? maps;
    private OutputSpec? begun;
    private WrittenResult? written;

    /// <summary>Whatever is wrong with the outputs' names is refused here. Nothing is on disk yet.</summary>
    public OutputCommitter(JobPlan plan, JobFiles files, FileContext context, Scheduler scheduler)
    {
        (this.plan, this.files, this.context, this.scheduler) = (plan, files, context, scheduler);
        (string target, SidePaths beside, string? checkpoints) =
            (Target, plan.Spec.Beside, plan.Spec.Checkpoints?.Directory);
        if (checkpoints is not null && RealPath.AreSame(checkpoints, target))
        {
            throw new InputException(
                $"{Setting.Checkpoint.Mention()} {checkpoints} is the output too. Name a directory of its own.");
        }

        (output, folder) = (files.Reserve(target), new SideFolder(target));
        string?[] taken = [target, checkpoints, .. plan.Input.Paths];
        string?[] withSideFiles = [.. taken, beside.Report, beside.History, beside.Picture];
        sideFiles = new SideFiles(beside, context, taken);
        jumpFiles = JumpFiles.Reserve(plan, context, withSideFiles);
        maps = beside.Maps is null ? null : new MapFiles(beside.Maps, files, context, withSideFiles);
    }

    /// <summary>The warnings about what the output does not keep of the input.</summary>
    public string[] Losses => output.Losses;

    private string Target => plan.Spec.Target;

    /// <summary>Refuses tiles whose results could not be staged, before any time is spent on them.</summary>
    public void CheckTiles(Tiling tiling)
    {
        if ((!scheduler.IsLocal && !StagedResult.CanHold(tiling.TileSize, files.PiecesOf(output)))
            || (jumpFiles is not null && !StagedResult.CanHold(tiling.TileSize, files.PointPieces)))
            throw new InputException(
                $"{Setting.Tile.Mention($"{tiling.TileSize}")} is too large to write. Use smaller tiles.");
    }

    /// <summary>Prepares the files into which the tiles of one epoch write.</summary>
    public OutputSpec Begin(IterateSpec solved)
    {
        (Tiling tiling, PieceLayout pieces) = (solved.Survey.Tiling, files.PiecesOf(output));
        RemoveStaging();

        // Tiles in this process write into the output itself, unless that would rewrite its chunks or rows many times.
        bool fits = StagedResult.CanHold(tiling.TileSize, pieces);
        bool stages = !scheduler.IsLocal || (output.Writer.Piecewise is not null && pieces.IsCostlyIn(tiling) && fits);
        begun = new OutputSpec(Target, solved.Transform, tiling.TileSize)
        {
            Staging = stages ? scheduler.NewPathIn(folder) : null,
            PointStaging = jumpFiles is null ? null : scheduler.NewPathIn(folder),
            ComparesTissue = plan.ComparesTissue,
        };
        if (begun.Staging is not null)
            files.Staged(begun).Create();
        if (begun.PointStaging is not null)
            files.StagedPoints(begun).Create();
        return begun;
    }

    /// <summary>Puts the output together from the staged tiles, and returns where that was done.</summary>
    public Locality Assemble(Solution solution)
    {
        // Nodes do it if they reach the files. Their unpacked copies of an input may differ once it has been touched.
        IPiecewise? piecewise = output.Writer.Piecewise;
        (int read, int wrote) = scheduler.Metrics.StoreTiles;
        (_, string[] inputs, ulong? stamp, _) = scheduler.Opening;
        Locality locality = piecewise is not null && Math.Min(read, wrote) == solution.Writes.Length
            && (plan.Input.Files[0].IsReadByBox || context.Store.HasSameFiles(inputs, stamp))
            ? Locality.Anywhere
            : Locality.Coordinator;
        if (solution.Output.Staging is null)
            return locality;

        (PieceLayout pieces, string? draft) = (files.PiecesOf(output), null);
        long replaced = scheduler.Map("writing", pieces.Tiling, locality: locality, begin: () =>
        {
            SideFolder.Remove(draft);
            piecewise?.BeginDraft(draft = scheduler.NewPathIn(folder));
            return new WritePiece(solution.Output, draft, pieces.WorkingBytes);
        }).Sum();
        if (solution.Writes.Sum(write => write.Staged) is var staged && staged != replaced)
        {
            throw new JobFailedException(
                $"The tiles wrote {staged} voxels beside {Target}, and {replaced} were found there.\n" +
                "Check that its file system shows each machine what the others have written.");
        }

        SideFolder.Remove(solution.Output.Staging);
        PackOutput? pack = null;
        if (piecewise?.IsPacked == true)
        {
            scheduler.Map("packing", new Tiling(Int3.One, Int3.One), locality: locality, begin: () =>
                pack = new PackOutput(Target, draft!, scheduler.NewFolderIn(folder)));
        }

        piecewise?.Adopt(pack?.Packed ?? draft!);
        return locality;
    }

    /// <summary>Makes the result appear. Returns null if it stays in memory.</summary>
    public WrittenResult? Commit(Solution solution)
    {
        output.Commit(context.Cancellation);
        jumpFiles?.Commit(files.StagedPoints(solution.Output), solution.Spec);
        if (Target.Length == 0)
            return null;

        // A format's further files, such as a header, have the output's name with another ending.
        string full = plan.Spec.FullPath(Path.TrimEndingDirectorySeparator(Target));
        foreach (StoreEntry entry in scheduler.IsLocal ? [] : context.Store.List(Path.GetDirectoryName(full)!))
        {
            if (entry.Path.StartsWith($"{Path.ChangeExtension(full, null)}.", StringComparison.Ordinal))
                scheduler.Files.Allow(entry.Path);
        }

        return written = new WrittenResult(Target, FileStamp.Of(context.Store, Target));
    }

    public void WriteMaps() => maps?.Write(written!, scheduler);

    /// <summary>Writes the files that describe the finished job.</summary>
    public void Describe(JobResult result) => sideFiles?.Write(result, () => files.Read(written!));

    public void Dispose()
    {
        foreach (IDisposable? file in (IDisposable?[])[sideFiles, jumpFiles, folder])
            file?.Dispose();
    }

    private void RemoveStaging()
    {
        SideFolder.Remove(begun?.Staging);
        SideFolder.Remove(begun?.PointStaging);
    }
}

/// <summary>Names for drafts that nodes write, directly or through the coordinator.</summary>
internal static class Drafts
{
    public static string NewPathIn(this Scheduler scheduler, SideFolder folder)
    {
        string path = folder.NewPath();
        scheduler.Files.Allow(path, writes: true);
        return path;
    }

    public static string NewFolderIn(this Scheduler scheduler, SideFolder folder)
    {
        string path = scheduler.NewPathIn(folder);
        scheduler.Files.Store.CreateFolder(path);
        return path;
    }
}
