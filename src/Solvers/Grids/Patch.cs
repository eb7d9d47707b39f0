using System.Collections.Immutable;

namespace Tessera.Solvers.Grids;

/// <summary>What a voxel means to the energy.</summary>
internal enum VoxelKind : byte
{
    /// <summary>No term and no edges. It is written out exactly as it came.</summary>
    Outside,

    /// <summary>A data term and edges.</summary>
    Known,

    /// <summary>Its data is off the manifold: edges only.</summary>
    Damaged,

    /// <summary>The user asked for it to be inpainted: edges only.</summary>
    Filled,
}

/// <summary>A box of an image, on its way between a file and a tile.</summary>
/// <param name="Box">Where it lies.</param>
/// <param name="Kinds">One per voxel of the box, in raster order.</param>
/// <param name="Points">The manifold coordinates of the <see cref="VoxelKind.Known"/> voxels only, one voxel after another.</param>
internal sealed record Patch(Box Box, VoxelKind[] Kinds, double[] Points)
{
    /// <summary>
    /// Further numbers for each known voxel, under the names in <see cref="Channel"/>. None is empty.
    /// </summary>
    public ImmutableDictionary<string, double[]> Channels { get; init; } = ImmutableDictionary<string, double[]>.Empty;

    public double[] Weights { get => this[Channel.Weights]; init => Channels = Replaced(Channel.Weights, value); }

    public double[] Signals { get => this[Channel.Signals]; init => Channels = Replaced(Channel.Signals, value); }

    /// <summary>
    /// How many of the known voxels came damaged, but so slightly that a recipe still takes them for data.
    /// </summary>
    public int Mended { get; init; }

    /// <summary>In a result, for each known voxel: whether its point is the input's, but for rounding. It may be empty.</summary>
    public bool[] Unmoved { get; init; } = [];

    public bool HasHoles => Kinds.AsSpan().ContainsAny(VoxelKind.Damaged, VoxelKind.Filled);

    /// <summary>A channel's values, which are empty if the patch lacks it.</summary>
    public double[] this[string channel] => Channels.TryGetValue(channel, out double[]? values) ? values : [];

    public static int[] IndicesOfKnown(VoxelKind[] kinds)
    {
        var known = new int[kinds.AsSpan().Count(VoxelKind.Known)];
        for (int voxel = 0, i = 0; i < known.Length; voxel++)
        {
            if (kinds[voxel] == VoxelKind.Known)
                known[i++] = voxel;
        }

        return known;
    }

    public Patch With(string channel, double[] values) => this with { Channels = Replaced(channel, values) };

    /// <summary>
    /// Returns the patch with these kinds, and drops the numbers of the voxels that are no longer known.
    /// </summary>
    public Patch Demote(VoxelKind[] kinds)
    {
        (int before, int after) = (Kinds.AsSpan().Count(VoxelKind.Known), kinds.AsSpan().Count(VoxelKind.Known));
        double[] Kept(double[] values)
        {
            (int width, double[] kept) = (values.Length / before, new double[values.Length / before * after]);
            for (int voxel = 0, from = 0, to = 0;
                voxel < kinds.Length;
                from += Kinds[voxel++] == VoxelKind.Known ? 1 : 0)
            {
                if (kinds[voxel] == VoxelKind.Known)
                    values.AsSpan(width * from, width).CopyTo(kept.AsSpan(width * to++));
            }

            return kept;
        }

        return before == after ? this with { Kinds = kinds } : Channels.Aggregate(
            new Patch(Box, kinds, Kept(Points)), (patch, channel) => patch.With(channel.Key, Kept(channel.Value)));
    }

    /// <summary>From some numbers for each known voxel to as many for every voxel, with zeros for the others.</summary>
    public double[] Spread(double[] ofKnown, int width)
    {
        var all = new double[Kinds.Length * width];
        for (int voxel = 0, known = 0; voxel < Kinds.Length; voxel++)
        {
            if (Kinds[voxel] == VoxelKind.Known)
                Array.Copy(ofKnown, width * known++, all, width * voxel, width);
        }

        return all;
    }

    /// <summary>
    /// A channel of one number at the known voxels of another patch, whose box lies within this one's. Those that are
    /// not known here get the fallback.
    /// </summary>
    public double[] ValuesAt(Patch other, string channel, double fallback)
    {
        double[] all = Spread(this[channel], 1), values = new double[other.Kinds.AsSpan().Count(VoxelKind.Known)];
        (int voxel, int known) = (0, 0);
        foreach (Int3 position in other.Box)
        {
            int own = Box.IndexOf(position);
            if (other.Kinds[voxel++] == VoxelKind.Known)
                values[known++] = Kinds[own] == VoxelKind.Known ? all[own] : fallback;
        }

        return values;
    }

    private ImmutableDictionary<string, double[]> Replaced(string channel, double[] values) =>
        values.Length == 0 ? Channels.Remove(channel) : Channels.SetItem(channel, values);
}

/// <summary>An image that is read box by box. Several threads may read at once.</summary>
internal interface IImageSource
{
    Int3 Size { get; }

    Patch Read(Box box);
}

/// <summary>Takes a result box by box, in any order, from several threads at once. A box may come more than once.</summary>
internal interface IImageSink
{
    /// <summary>Stores the known voxels of the patch. All others stay as they were in the input.</summary>
    void Write(Patch patch);
}
