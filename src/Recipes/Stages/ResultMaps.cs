using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>A file, such as the FA, that is computed from a result of tensors as that was written.</summary>
/// <param name="Name">What it holds.</param>
/// <param name="Path">Where it goes.</param>
internal sealed record ResultMap(string Name, string Path)
{
    /// <summary>The signals that the tensors predict.</summary>
    public const string Predicted = "predicted";

    private const string S0 = "S0", Residual = "residual";

    /// <param name="prefix">The start of their paths.</param>
    /// <param name="input">The job's input.</param>
    /// <param name="channels">The channels that the recipe gives its result.</param>
    public static ResultMap[] AllFor(string prefix, IRestorable input, string[] channels) =>
    [
        .. TensorMap.All.Select(map => map.Name).Concat(input is DiffusionScan ? [S0, Residual] : []).Concat(channels)
            .Select(name => new ResultMap(name, PathOf(prefix, name))),
    ];

    public static string PathOf(string prefix, string name) => $"{prefix}_{name}.nii.gz";

    public ComputedImage ImageOf(WrittenResult written, JobFiles files)
    {
        (ManifoldImage result, var scan) = (files.Read(written), files.Input as DiffusionScan);
        ComputedImage image = Name switch
        {
            S0 => TensorMap.OnGridOf(result, [], scan!.ReadS0),
            Residual => TensorMap.OnGridOf(result, [], box => scan!.Residuals(box, TensorMap.Entries(result, box), scan.ReadS0(box))),
            Predicted => PredictedScan.Of(scan!, box => TensorMap.Entries(result, box), Path),
            _ => TensorMap.Named(Name)?.Of(result)
                ?? TensorMap.OnGridOf(result, [], box => ReadChannel(written.Channels!, files, box)),
        };

        // A piece of the file is computed in many parts, and each leaves several times its size in garbage.
        double[] Read(Box box)
        {
            SpentBuffers.ReclaimIfDue();
            return image.Read(box);
        }

        return image with { Read = Read };
    }

    /// <summary>The destination for a process that only writes pieces of the file.</summary>
    public Destination DraftIn(FileContext where) => new(Path, where) { IsReserved = false };

    private double[] ReadChannel(StagedChannels channels, JobFiles files, Box box)
    {
        (Patch staged, int width) = (files.Staged(channels.Staging).Read(box), channels.Names.Length);
        var values = new double[staged.Points.Length / width];
        for (int i = 0, own = Array.IndexOf(channels.Names, Name); i < values.Length; i++)
            values[i] = staged.Points[i * width + own];
        return staged.Spread(values, 1);
    }
}

/// <summary>Computes one piece of some maps, into drafts that the coordinator has begun in a folder.</summary>
internal sealed record ComputeMaps(WrittenResult Result, ResultMap[] Maps, string Drafts) : MapTask<bool>
{
    public override long BytesPerBox => 64 << 20;

    public override bool Run(Box box, TaskContext context)
    {
        FileContext where = context.Files.ContextFor(Drafts);
        foreach (ResultMap map in Maps)
        {
            ComputedImage image = map.ImageOf(Result, context.Files);
            using ArrayWriter writer = image.CreateFile(map.DraftIn(where));
            using ArrayWriter piece = writer.Piecewise!.OpenPiece(Path.Combine(Drafts, map.Name), box);
            foreach (Box slab in writer.Piecewise.Pieces.SlabsOf(box))
                piece.Write(slab, image.ReadInParts(slab));
            piece.Commit(context.Cancellation);
        }

        return true;
    }
}

/// <summary>Compresses the draft of one map into a folder. The box's position is the map's number.</summary>
internal sealed record PackMap(ComputeMaps Computed, string Folder) : MapTask<bool>
{
    public override bool Run(Box box, TaskContext context)
    {
        ResultMap map = Computed.Maps[box.Start.X];
        using ArrayWriter writer =
            map.ImageOf(Computed.Result, context.Files).CreateFile(map.DraftIn(context.Files.ContextFor(Folder)));
        (string draft, string packed) = (Path.Combine(Computed.Drafts, map.Name), Path.Combine(Folder, map.Name));
        writer.Piecewise!.Pack(draft, packed, context.Threads, context.Cancellation);
        return true;
    }
}
