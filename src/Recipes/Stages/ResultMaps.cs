using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>A file, such as the FA, that is computed from a result of tensors as that was written.</summary>
/// <param name="Name">The end of the file's name.</param>
/// <param name="Of">Computes it from the result.</param>
internal sealed record ResultMap(string Name, Func<ManifoldImage, ComputedImage> Of)
{
    public static ResultMap[] AllFor(IRestorable input)
    {
        ResultMap[] ofTensors = [.. TensorMap.All.Select(map => new ResultMap(map.Name, map.Of))];
        return input is not DiffusionScan scan ? ofTensors :
        [
            .. ofTensors,
            new("S0", result => TensorMap.OnGridOf(result, [], scan.ReadS0)),
            new("residual", result =>
                TensorMap.OnGridOf(result, [], box => scan.Residuals(box, TensorMap.Entries(result, box)))),
        ];
    }

    public static string PathOf(string prefix, string name) => $"{prefix}_{name}.nii.gz";
}

/// <summary>Computes one piece of every map, into drafts that the coordinator has begun in a folder.</summary>
internal sealed record ComputeMaps(WrittenResult Result, string Prefix, string Drafts) : MapTask<bool>
{
    public override long BytesPerBox => 64 << 20;

    public override bool Run(Box box, TaskContext context)
    {
        FileContext where = context.Files.ContextFor(Drafts);
        foreach (ResultMap map in ResultMap.AllFor(context.Input))
        {
            ComputedImage image = map.Of(context.Files.Read(Result));
            using ArrayWriter writer = image.CreateFile(DestinationOf(map, where));
            using ArrayWriter piece = writer.Piecewise!.OpenPiece(Path.Combine(Drafts, map.Name), box);
            foreach (Box slab in writer.Piecewise.Pieces.SlabsOf(box))
                piece.Write(slab, image.ReadInParts(slab));
            piece.Commit(context.Cancellation);
        }

        return true;
    }

    public Destination DestinationOf(ResultMap map, FileContext where) =>
        new(ResultMap.PathOf(Prefix, map.Name), where) { IsReserved = false };
}

/// <summary>Compresses the draft of one map into a folder. The box's position is the map's number.</summary>
internal sealed record PackMap(ComputeMaps Maps, string Folder) : MapTask<bool>
{
    public override bool Run(Box box, TaskContext context)
    {
        ResultMap map = ResultMap.AllFor(context.Input)[box.Start.X];
        using ArrayWriter writer = map.Of(context.Files.Read(Maps.Result))
            .CreateFile(Maps.DestinationOf(map, context.Files.ContextFor(Folder)));
        (string draft, string packed) = (Path.Combine(Maps.Drafts, map.Name), Path.Combine(Folder, map.Name));
        writer.Piecewise!.Pack(draft, packed, context.Threads, context.Cancellation);
        return true;
    }
}
