using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Tiles;

/// <summary>How a tile holds its points. They are converted in double precision, on their way in and out.</summary>
/// <param name="Manifold">The manifold in the coordinates that the planes hold.</param>
/// <param name="IsSingle">Whether the planes hold floats.</param>
internal sealed record Storage(ManifoldSpec Manifold, bool IsSingle)
{
    /// <summary>Puts points, in their usual coordinates and one after another, into these slots of each target.</summary>
    public void Write(ReadOnlySpan<double> points, ReadOnlySpan<int> slots, params ReadOnlySpan<Planes> targets)
    {
        int width = targets[0].Rows;
        var space = new Workspace<Lanes256>(rowsPerPage: width);
        Block<Lanes256> block = space.Block(width);
        for (int first = 0; first < slots.Length; first += Block.Width)
        {
            int count = Math.Min(Block.Width, slots.Length - first);
            block.Gather(points.Slice(first * width, count * width));
            Manifold.Pack(block);
            foreach (Planes target in targets)
                target.Store(slots.Slice(first, count), block);
        }

        GC.KeepAlive(space);
    }

    /// <summary>The points at these slots, in their usual coordinates and one after another.</summary>
    public double[] Read(Planes source, ReadOnlySpan<int> slots)
    {
        int width = source.Rows;
        double[] points = GC.AllocateUninitializedArray<double>(slots.Length * width);
        var space = new Workspace<Lanes256>(rowsPerPage: width);
        Block<Lanes256> block = space.Block(width);
        for (int first = 0; first < slots.Length; first += Block.Width)
        {
            int count = Math.Min(Block.Width, slots.Length - first);
            source.Load(slots.Slice(first, count), block);
            if (IsSingle)
                Manifold.Polish(block);
            Manifold.Unpack(block);
            block.Scatter(points.AsSpan(first * width, count * width));
        }

        GC.KeepAlive(space);
        return points;
    }
}
