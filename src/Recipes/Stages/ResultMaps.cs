using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>
/// A gzipped NIfTI file, such as the FA, that is computed from a result of tensors as that was written.
/// </summary>
/// <param name="Name">What it holds.</param>
/// <param name="Path">Where it goes.</param>
internal sealed record ResultMap(string Name, string Path)
{
    public const string S0 = "S0", Residual = "residual";

    public int Components => TensorMap.Named(Name)?.Components ?? 1;

    /// <param name="prefix">The start of their paths.</param>
    /// <param name="input">The job's input.</param>
    /// <param name="channels">The channels that the recipe gives its result.</param>
    public static ResultMap[] AllFor(string prefix, IRestorable input, string[] channels) =>
    [
        .. TensorMap.All.Select(map => map.Name).Concat(input is DiffusionScan ? [S0, Residual] : []).Concat(channels)
            .Select(name => new ResultMap(name, PathOf(prefix, name))),
    ];

    public static string PathOf(string prefix, string name) => $"{prefix}_{name}.nii.gz";
}

/// <summary>One number for some voxels of a box. All other voxels are zero.</summary>
/// <param name="Voxels">The places of the voxels in the box's raster order, or null for all voxels.</param>
/// <param name="Values">Holds the numbers among others.</param>
/// <param name="First">The place of the first there.</param>
/// <param name="Step">The distance from each to the next.</param>
internal sealed record MapPlane(int[]? Voxels, double[] Values, int First = 0, int Step = 1);

/// <summary>How many voxels of a box were found among the staged tensors, and among the staged channels.</summary>
internal sealed record FoundVoxels(long Tensors, long Channels);

/// <summary>Computes all maps of a result in one pass. A process keeps one for all its tasks.</summary>
internal sealed class MapValues
{
    private readonly JobFiles files;
    private readonly ComputeMaps job;
    private readonly ManifoldImage result;
    private readonly Func<DecomposedTensors, double[]>?[] formulas;

    public MapValues(ComputeMaps job, JobFiles files)
    {
        (this.job, this.files, result) = (job, files, files.Read(job.Result));
        (Infos, formulas) = (new ArrayInfo[job.Maps.Length], new Func<DecomposedTensors, double[]>?[job.Maps.Length]);
        for (int i = 0; i < Infos.Length; i++)
        {
            if (TensorMap.Named(job.Maps[i].Name) is { } map)
                (Infos[i], formulas[i]) = map.In("NIfTI", result);
            else
                Infos[i] = TensorMap.OnGridOf(result, [], _ => []).Info;
        }
    }

    /// <summary>The description of each map.</summary>
    public ArrayInfo[] Infos { get; }

    /// <summary>Each component of each map, in turn, and the staged voxels that they were made from.</summary>
    public (List<MapPlane> Planes, FoundVoxels Found) PlanesOf(Box box, StagingSpec? tensors)
    {
        Patch? staged = tensors is null ? null : files.Staged(tensors).Read(box);
        double[] entries = staged?.Spread(staged.Points, 6) ?? TensorMap.Entries(result, box);
        Dictionary<string, MapPlane> others = [];
        var found = new FoundVoxels(Tensors: (staged?.Points.Length ?? 0) / 6, Channels: 0);
        if (files.Input is DiffusionScan scan)
        {
            double[] s0 = scan.ReadS0(box);
            others[ResultMap.S0] = new MapPlane(null, s0);
            others[ResultMap.Residual] = new MapPlane(null, scan.Residuals(box, entries, s0));
        }

        if (job.Result.Channels is var (names, staging))
        {
            Patch channels = files.Staged(staging).Read(box);
            int[] known = Patch.IndicesOfKnown(channels.Kinds);
            found = found with { Channels = known.Length };
            for (int i = 0; i < names.Length; i++)
                others[names[i]] = new MapPlane(known, channels.Points, i, names.Length);
        }

        (var decomposed, List<MapPlane> planes) = (new DecomposedTensors(entries), []);
        for (int i = 0; i < formulas.Length; i++)
        {
            (double[]? values, int width) = (formulas[i]?.Invoke(decomposed), job.Maps[i].Components);
            for (int axis = 0; axis < width; axis++)
                planes.Add(values is null ? others[job.Maps[i].Name] : new(decomposed.Voxels, values, axis, width));
        }

        return (planes, found);
    }
}
