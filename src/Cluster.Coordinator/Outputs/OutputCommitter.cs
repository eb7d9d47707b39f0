using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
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
    private readonly Reservations reservations;
    private readonly SideFiles? sideFiles;
    private readonly JumpFiles? jumpFiles;
    private readonly MapFiles? maps;
    private readonly PredictedFile? predicted;
    private OutputSpec? begun;
    private StagingSpec? unfiltered;
    private WrittenResult? written;

    /// <summary>Whatever is wrong with the outputs' names or room is refused here. Nothing is on disk yet.</summary>
    public OutputCommitter(JobPlan plan, JobFiles files, FileContext context, Scheduler scheduler)
    {
        (this.plan, this.files, this.context, this.scheduler) = (plan, files, context, scheduler);
        (reservations, Func<string, Destination> at) = Reserve(plan.Spec, plan.Input.Paths, context);

        // The outputs are reserved in the order in which they appear, since each frees the room of what it replaces.
        (output, folder) = (files.Reserve(at(Target)), new SideFolder(Target));
        jumpFiles = JumpFiles.Reserve(plan, context, at);
        (maps, predicted) = (MapFiles.Reserve(plan, context, at), PredictedFile.Reserve(plan, context, at));
        sideFiles = new SideFiles(plan.Spec.Beside, context, at);
        reservations.CheckRoom();
    }

    /// <summary>The warnings about what the output does not keep of the input.</summary>
    public string[] Losses => output.Losses;

    private string Target => plan.Spec.Target;

    /// <summary>
    /// Checks a job's folders and log against its inputs, and gives the destination for each of its outputs.
    /// </summary>
    public static (Reservations, Func<string, Destination>) Reserve(JobSpec spec, string?[] inputs, FileContext context)
    {
        (Setting Setting, string? Path)[] folders =
            [(Setting.Checkpoint, spec.Checkpoints?.Directory), (Setting.Scratch, spec.Scratch)];
        var reservations = new Reservations
        {
            Folders = [.. folders.Where(one => one.Path is not null).Select(one => (one.Setting, one.Path!))],
        };
        foreach ((Setting setting, string path) in reservations.Folders)
            Reservations.KeepApart(setting, path, inputs);
        if (spec.Beside.Log is { } log)
            Reservations.RefuseOverlap(log, inputs);
        return (reservations, path => new(path, context, [spec.Beside.Log, .. inputs]) { Reservations = reservations });
    }

    /// <summary>Refuses tiles whose results could not be staged, before any time is spent on them.</summary>
    public void CheckTiles(Tiling tiling)
    {
        if ((!scheduler.IsLocal && !StagedResult.CanHold(tiling.TileSize, files.PiecesOf(output)))
            || (jumpFiles is not null
                && !StagedResult.CanHold(tiling.TileSize, plan.Input.Manifold.Coordinates, sizeof(double))))
            throw new InputException(
                $"{Setting.Tile.Mention($"{tiling.TileSize}")} is too large to write. Use smaller tiles.");
    }

    /// <summary>Refuses a job whose outputs and staged tiles cannot fit on their disks.</summary>
    public void CheckRoom(IterateSpec solved, long variedVoxels)
    {
        // A tile is staged only if one of its voxels has moved, which is certain only where differences are smoothed.
        PieceLayout pieces = files.PiecesOf(output);
        Tiling tiling = solved.Filter is null ? solved.Survey.Tiling : FilterBox.BoxesOf(plan.Input.Size);
        bool smooths = plan.Stop.Iterations > 0
            && solved.Problem.Model is { Data.HoldsKnown: false, Alpha: > 0, Regularizer.Counts: false };
        long staged = Stages(tiling) && smooths ? variedVoxels * (pieces.Width + 1) * pieces.Type.NumberBytes : 0;
        reservations.CheckRoom(staged, isStagedUntilWritten: output.Writer.Piecewise is not null);
    }

    /// <summary>Prepares the files into which the tiles of one epoch write.</summary>
    public OutputSpec Begin(IterateSpec solved)
    {
        Tiling tiling = solved.Survey.Tiling;
        if (solved.Filter is null)
            return BeginOutput(solved, tiling);

        // The solver's result is staged no more finely than it was computed, or than the output can hold it.
        bool isSingle = solved.Problem.Precision != Precision.Double
            && plan.Input.Files[0].Info.Type.AsFloat.Number != NumberType.Float64;
        files.Remove(unfiltered);
        unfiltered = Stage(tiling, plan.Input.Manifold.Coordinates, isSingle ? NumberType.Float32 : NumberType.Float64);
        return new OutputSpec(Target: null, solved.Transform, tiling.TileSize) { Points = unfiltered };
    }

    /// <summary>The map stage that passes the solver's result through its filter, if it has one.</summary>
    public Solution Filter(Solution solution)
    {
        if (solution.Spec.Filter is not { } filter)
            return solution;
        Tiling boxes = FilterBox.BoxesOf(plan.Input.Size);
        FilteredBox[] filtered = scheduler.Map(
            "filtering", boxes, () => new FilterBox(filter, unfiltered!, BeginOutput(solution.Spec, boxes)));
        StagedResult.CheckComplete(
            solution.Writes.Sum(write => write.StagedPoints), filtered.Sum(box => box.Found), Target);
        files.Remove(unfiltered);
        return solution with { Output = begun!, Writes = Array.ConvertAll(filtered, box => box.Written) };
    }

    /// <summary>Puts the output together from the staged tiles, and returns where that was done.</summary>
    public Locality Assemble(Solution solution)
    {
        // Nodes do it if they reach the files. Their unpacked copies of an input may differ once it has been touched.
        IPiecewise? piecewise = output.Writer.Piecewise;
        (int read, int wrote) = scheduler.Metrics.StoreTiles;
        (_, string[] inputs, ulong? stamp, _) = scheduler.Opening;
        Locality locality = piecewise is not null && Math.Min(read, wrote) == solution.Spec.Survey.Tiles.Count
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
        StagedResult.CheckComplete(solution.Writes.Sum(write => write.Staged), replaced, Target);
        SideFolder.Remove(solution.Output.Staging);
        if (piecewise is not null)
        {
            scheduler.Adopt(
                piecewise, draft!, () => new PackOutput(Target, draft!, scheduler.NewFolderIn(folder)), locality);
        }

        return locality;
    }

    /// <summary>Makes the result appear. Returns null if it stays in memory, or waits for the other slices.</summary>
    public WrittenResult? Commit(Solution solution)
    {
        output.Commit(context.Cancellation);
        jumpFiles?.Commit(files.Staged(solution.Output.Points!), solution);
        if (Target.Length == 0 || plan.Spec.Input.Options.Slice is not null)
            return null;

        // A format's further files, such as a header, have the output's name with another ending.
        string full = plan.Spec.FullPath(Path.TrimEndingDirectorySeparator(Target));
        foreach (StoreEntry entry in scheduler.IsLocal ? [] : context.Store.List(Path.GetDirectoryName(full)!))
        {
            if (entry.Path.StartsWith($"{Path.ChangeExtension(full, null)}.", StringComparison.Ordinal))
                scheduler.Files.Allow(entry.Path);
        }

        return written = new WrittenResult(Target, FileStamp.Of(context.Store, Target))
        {
            Channels = solution.Output.Channels,
        };
    }

    public void WriteMaps(Solution solution)
    {
        long stagedChannels = solution.Writes.Sum(write => write.StagedChannels);
        maps?.Write(written!, stagedChannels, output.Writer.Piecewise?.Pieces, files, scheduler);
        predicted?.Write(written!, files, scheduler);
    }

    /// <summary>Writes the files that describe the finished job.</summary>
    public void Describe(JobResult result) => sideFiles?.Write(result, () => files.Read(written!));

    public void Dispose()
    {
        foreach (IDisposable? file in (IDisposable?[])[sideFiles, jumpFiles, folder])
            file?.Dispose();
    }

    /// <summary>Prepares the files into which one attempt writes the output, in boxes of this tiling.</summary>
    private OutputSpec BeginOutput(IterateSpec solved, Tiling tiling)
    {
        SideFolder.Remove(begun?.Staging);
        files.Remove(begun?.Points);
        files.Remove(begun?.Channels?.Staging);

        string[] channels = plan.Maps is [] ? [] : plan.Recipe.Maps;
        begun = new OutputSpec(Target, solved.Transform, tiling.TileSize)
        {
            Staging = Stages(tiling) ? scheduler.NewPathIn(folder) : null,
            Points = jumpFiles is null ? null : Stage(tiling, plan.Input.Manifold.Coordinates, NumberType.Float64),
            Channels = channels is [] ? null : new(channels, StageForMaps(tiling, channels.Length)),
            Tissue = solved.Tissue,
        };
        if (begun.Staging is not null)
            context.Store.CreateSparse(begun.Staging, files.Staged(begun).Length);
        return begun;
    }

    /// <summary>
    /// Tiles in this process write into the output itself, unless that would rewrite its chunks or rows many times.
    /// </summary>
    private bool Stages(Tiling tiling) => !scheduler.IsLocal || (output.Writer.Piecewise?.Pieces is { } pieces
        && pieces.IsCostlyIn(tiling) && StagedResult.CanHold(tiling.TileSize, pieces));

    private StagingSpec Stage(Tiling tiling, int width, NumberType type) =>
        files.Create(scheduler.NewStaging(folder, tiling, width, type));

    private StagingSpec StageForMaps(Tiling tiling, int width) =>
        files.Create(scheduler.NewStaging(folder, tiling, width, NumberType.Float32) with { IsReadInSlabs = true });
}

/// <summary>The drafts that nodes write, directly or through the coordinator.</summary>
internal static class Drafts
{
    public static string NewPathIn(this Scheduler scheduler, SideFolder folder)
    {
        string path = folder.NewPath();
        scheduler.Files.Allow(path, writes: true);
        return path;
    }

    public static StagingSpec NewStaging(
        this Scheduler scheduler, SideFolder folder, Tiling tiling, int width, NumberType type) => new(
        scheduler.IsLocal ? $"{Guid.NewGuid()}" : scheduler.NewPathIn(folder),
        scheduler.IsLocal,
        tiling.TileSize,
        width,
        type);

    public static string NewFolderIn(this Scheduler scheduler, SideFolder folder)
    {
        string path = scheduler.NewPathIn(folder);
        scheduler.Files.Store.CreateFolder(path);
        return path;
    }

    /// <summary>Hands a finished draft to its writer, after compressing it if the format is packed.</summary>
    public static void Adopt(
        this Scheduler scheduler,
        IPiecewise writer,
        string draft,
        Func<PackDraft> beginPacking,
        Locality locality = Locality.Anywhere)
    {
        PackDraft? pack = null;
        if (writer.IsPacked)
            scheduler.Map("packing", new Tiling(Int3.One, Int3.One), () => pack = beginPacking(), locality);
        writer.Adopt(pack?.Packed ?? draft);
    }
}
