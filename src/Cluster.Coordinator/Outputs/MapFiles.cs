using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Outputs;

/// <summary>
/// The maps that follow from a result of tensors. They are checked before solving, and made from the result as it was
/// written: one stage computes and compresses all of them slab by slab, and a second joins the parts of each.
/// </summary>
internal sealed class MapFiles(ResultMap[] maps, FileContext context)
{
    private const string Phase = "making maps";

    /// <summary>Refuses what is wrong with the maps that a job asks for. Returns null if it asks for none.</summary>
    public static MapFiles? Reserve(JobPlan plan, FileContext context, Func<string, Destination> at)
    {
        if (plan.Spec.Beside.Maps is null)
            return null;
        if (plan.Input.Manifold.MatrixSize != 3)
        {
            throw new InputException(
                $"{Setting.Maps.Mention()} is for 3x3 tensors, and {plan.Input.Paths[0]} holds none. Leave it out.");
        }

        // A map's length is not known before it is compressed.
        foreach (ResultMap map in plan.Maps)
            AtomicFile.Reserve(at(map.Path)).Dispose();
        return new MapFiles(plan.Maps, context);
    }

    /// <param name="result">The committed tensors.</param>
    /// <param name="stagedChannels">The number of voxels whose channels were staged with the result.</param>
    /// <param name="layout">How their file is cut, or null if it was not written in pieces.</param>
    /// <param name="files">The job's files.</param>
    /// <param name="scheduler">The job's scheduler.</param>
    public void Write(
        WrittenResult result, long stagedChannels, PieceLayout? layout, JobFiles files, Scheduler scheduler)
    {
        using var folder = new SideFolder([.. maps.Select(map => map.Path)]);
        bool readsSlabs = layout is null or { IsChunked: false, SlowestFirst: [2, 1, 0] or [1, 0] or [0] };
        (StagingSpec? tensors, long stagedTensors) =
            readsSlabs ? (null, 0) : StageTensors(result, layout!, files, scheduler, folder);

        (Tiling slabs, ComputeMaps? compute, JoinMap? join) = (ComputeMaps.SlabsOf(files.Input.Size), null, null);
        FoundVoxels[] found = scheduler.Map(Phase, slabs, () =>
        {
            SideFolder.Remove(compute?.Parts.Path);
            var parts = new StagedParts(scheduler.NewPathIn(folder), (int)slabs.TileSize.Volume * sizeof(double));
            context.Store.CreateSparse(parts.Path, parts.OffsetOf((long)slabs.Count * maps.Sum(map => map.Components)));
            return compute = new ComputeMaps(result, maps, parts, tensors);
        });
        StagedResult.CheckComplete(stagedTensors, found.Sum(slab => slab.Tensors), maps[0].Path);
        StagedResult.CheckComplete(stagedChannels, found.Sum(slab => slab.Channels), result.Path);
        files.Remove(tensors);

        var eachMap = new Tiling(Int3.One.With(0, maps.Length), Int3.One);
        scheduler.Map("packing", eachMap, () => join = new JoinMap(compute!, scheduler.NewFolderIn(folder)));
        foreach (ResultMap map in maps)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            using var file = AtomicFile.Reserve(new Destination(map.Path, context));
            file.CommitDraft(Path.Combine(join!.Folder, map.Name));
        }
    }

    /// <summary>A slab would touch every chunk or row of such a result, so it is first copied in cubes.</summary>
    private static (StagingSpec Staging, long Voxels) StageTensors(
        WrittenResult result, PieceLayout layout, JobFiles files, Scheduler scheduler, SideFolder folder)
    {
        (Tiling cubes, StagingSpec? staging) = (FilterBox.BoxesOf(files.Input.Size), null);
        NumberType type = layout.Type.Number == NumberType.Float64 ? NumberType.Float64 : NumberType.Float32;
        long[] staged = scheduler.Map(Phase, cubes, () =>
        {
            files.Remove(staging);
            staging = files.Create(scheduler.NewStaging(folder, cubes, 6, type) with { IsReadInSlabs = true });
            return new StageTensors(result, staging);
        });
        return (staging!, staged.Sum());
    }
}
