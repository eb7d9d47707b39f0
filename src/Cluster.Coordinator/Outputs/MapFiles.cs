using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Outputs;

/// <summary>
/// The maps of a result of tensors. They are checked before solving, and made from the result as it was written.
/// </summary>
internal sealed class MapFiles
{
    private readonly string prefix;
    private readonly JobFiles files;
    private readonly FileContext context;
    private readonly ResultMap[] maps;

    public MapFiles(string prefix, JobFiles files, FileContext context, string?[] otherFiles)
    {
        if (files.Input.Manifold.MatrixSize != 3)
        {
            throw new InputException(
                $"{Setting.Maps.Mention()} is for 3x3 tensors, and {files.Input.Paths[0]} holds none. Leave it out.");
        }

        (this.prefix, this.files, this.context, maps) = (prefix, files, context, ResultMap.AllFor(files.Input));
        foreach (ResultMap map in maps)
            AtomicFile.Reserve(DestinationOf(map) with { OtherFiles = otherFiles }).Dispose();
    }

    /// <summary>
    /// One process writes each map directly. Nodes compute them in pieces, and then pack one map each.
    /// </summary>
    public void Write(WrittenResult result, Scheduler scheduler)
    {
        ComputedImage ImageOf(ResultMap map) => map.Of(files.Read(result));
        if (scheduler.IsLocal)
        {
            foreach ((int done, ResultMap map) in maps.Index())
                ImageOf(map).Save(
                    DestinationOf(map),
                    share => scheduler.Observer.Advance("making maps", (done + share) / maps.Length));
            return;
        }

        using var folder = new SideFolder(DestinationOf(maps[0]).Path);
        ArrayWriter[] writers = Array.ConvertAll(maps, map => ImageOf(map).CreateFile(DestinationOf(map)));
        try
        {
            (ComputeMaps? compute, PackMap? pack) = (null, null);
            PieceLayout widest = writers.Select(writer => writer.Piecewise!.Pieces).MaxBy(pieces => pieces.Width)!;
            scheduler.Map("making maps", widest.Tiling, () =>
            {
                compute = new ComputeMaps(result, prefix, scheduler.NewFolderIn(folder));
                foreach ((ResultMap map, ArrayWriter writer) in maps.Zip(writers))
                    writer.Piecewise!.BeginDraft(Path.Combine(compute.Drafts, map.Name));
                return compute;
            });
            var eachMap = new Tiling(Int3.One.With(0, maps.Length), Int3.One);
            scheduler.Map("packing maps", eachMap, () => pack = new PackMap(compute!, scheduler.NewFolderIn(folder)));
            foreach ((ResultMap map, ArrayWriter writer) in maps.Zip(writers))
            {
                writer.Piecewise!.Adopt(Path.Combine(pack!.Folder, map.Name));
                writer.Commit(context.Cancellation);
            }
        }
        finally
        {
            Array.ForEach(writers, writer => writer.Dispose());
        }
    }

    private Destination DestinationOf(ResultMap map) => new(ResultMap.PathOf(prefix, map.Name), context);
}
