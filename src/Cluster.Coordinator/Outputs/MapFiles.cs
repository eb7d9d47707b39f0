using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Outputs;

/// <summary>
/// Files of one format that follow from a result of tensors. They are checked before solving, and made from the result
/// as it was written.
/// </summary>
/// <param name="phase">What the user is told that the job is doing.</param>
/// <param name="maps">The files.</param>
/// <param name="context">Where they go.</param>
internal sealed class MapFiles(string phase, ResultMap[] maps, FileContext context)
{
    /// <summary>Small files that appear with the last of them.</summary>
    private (string Path, byte[] Text)[] Sidecars { get; init; } = [];

    /// <summary>Refuses what is wrong with the maps and the predicted scan that a job asks for.</summary>
    public static IEnumerable<MapFiles> Reserve(
        JobPlan plan, FileContext context, Func<string, Destination> at, bool isLocal)
    {
        if (plan.Spec.Beside.Maps is not null)
        {
            if (plan.Input.Manifold.MatrixSize != 3)
            {
                throw new InputException(
                    $"{Setting.Maps.Mention()} is for 3x3 tensors, and {plan.Input.Paths[0]} holds none. " +
                    "Leave it out.");
            }

            // A map's length is not known before it is compressed. Nodes first write all of them unpacked.
            long unpacked = plan.Input.Size.Volume * sizeof(float);
            var size = new Footprint(0, isLocal ? context.OnDisk(unpacked) : plan.Maps.Length * unpacked);
            foreach (ResultMap map in plan.Maps)
                AtomicFile.Reserve(at(map.Path), size).Dispose();
            yield return new MapFiles("making maps", plan.Maps, context);
        }

        if (plan.Spec.Beside.Predicted is { } path)
        {
            var scan = (DiffusionScan)plan.Input;
            (string Path, byte[] Text)[] table = PredictedScan.TableFiles(scan.Scan, path);
            new SidecarWriter(PredictedScan.Of(scan, _ => [], path).CreateFile(at(path)), table, at(path)).Dispose();
            yield return new MapFiles("predicting", [new(ResultMap.Predicted, path)], context) { Sidecars = table };
        }
    }

    /// <summary>
    /// One process writes each file directly. Nodes compute them in pieces, and then pack one file each.
    /// </summary>
    public void Write(WrittenResult result, JobFiles files, Scheduler scheduler)
    {
        List<ArrayWriter> forNodes = [];
        try
        {
            foreach ((int done, ResultMap map) in maps.Index())
            {
                ComputedImage image = map.ImageOf(result, files);
                var destination = new Destination(map.Path, context);
                ArrayWriter writer = image.CreateFile(destination);
                if (map == maps[^1])
                    writer = new SidecarWriter(writer, Sidecars, destination);
                if (!scheduler.IsLocal && writer.Piecewise is not null)
                {
                    forNodes.Add(writer);
                    continue;
                }

                using (writer)
                {
                    image.WriteTo(
                        writer, context, share => scheduler.Observer.Advance(phase, (done + share) / maps.Length));
                }
            }

            if (forNodes.Count > 0)
                WriteOnNodes(result, forNodes, scheduler);
        }
        finally
        {
            forNodes.ForEach(writer => writer.Dispose());
        }
    }

    private void WriteOnNodes(WrittenResult result, List<ArrayWriter> writers, Scheduler scheduler)
    {
        using var folder = new SideFolder([.. maps.Select(map => map.Path)]);
        (ComputeMaps? compute, PackMap? pack) = (null, null);
        PieceLayout widest = writers.Select(writer => writer.Piecewise!.Pieces).MaxBy(pieces => pieces.Width)!;
        scheduler.Map(phase, widest.Tiling, () =>
        {
            compute = new ComputeMaps(result, maps, scheduler.NewFolderIn(folder));
            foreach ((ResultMap map, ArrayWriter writer) in maps.Zip(writers))
                writer.Piecewise!.BeginDraft(Path.Combine(compute.Drafts, map.Name));
            return compute;
        });
        if (writers[0].Piecewise!.IsPacked)
        {
            var eachMap = new Tiling(Int3.One.With(0, maps.Length), Int3.One);
            scheduler.Map("packing", eachMap, () => pack = new PackMap(compute!, scheduler.NewFolderIn(folder)));
        }

        foreach ((ResultMap map, ArrayWriter writer) in maps.Zip(writers))
        {
            writer.Piecewise!.Adopt(Path.Combine(pack?.Folder ?? compute!.Drafts, map.Name));
            writer.Commit(context.Cancellation);
        }
    }
}
