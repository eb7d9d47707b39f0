using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Solvers.Grids;
using Wide = Tessera.Solvers.Lanes.Singles256;

namespace Tessera.Recipes.Diffusion;

/// <summary>The voxels of a box that are to be fitted.</summary>
/// <param name="Voxels">Where they lie.</param>
/// <param name="Signals">A row for each image, with NaN for the signals that are not to be used.</param>
/// <param name="Missing">For each image, how many of those were not finite in the file.</param>
/// <param name="Faulty">For each image, how many of the others lie in a faulty slice.</param>
internal sealed record SignalPatch(VoxelList Voxels, VoxelRows Signals, long[] Missing, long[] Faulty) : IDisposable
{
    public void Dispose() => Signals.Dispose();
}

/// <summary>Reads a scan without its faulty slices, and without the voxels that were never measured.</summary>
/// <param name="scan">The scan.</param>
/// <param name="unit">A power of two that the signals are divided by.</param>
/// <param name="faults">The slices to leave out.</param>
internal sealed class UsableSignals(Scan scan, double unit, SliceFault[] faults)
{
    private readonly int[] lowest = scan.Table.Shells()[0];

    public int Images => scan.Used.Length;

    public double Unit => unit;

    /// <summary>Replaces infinite signals by NaN, and returns how many of each image are not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static long[] MarkMissing(VoxelRows signals)
    {
        var missing = new long[signals.Rows];
        for (int k = 0; k < missing.Length; k++)
        {
            Wide areFinite = Wide.Equal(0, 0);
            foreach (Wide some in signals.Vectors<Wide>(k))
                areFinite &= Wide.Less(Wide.Abs(some), double.PositiveInfinity);
            if (!Wide.Any(areFinite ^ Wide.Equal(0, 0)))
                continue;
            foreach (ref float signal in signals[k])
            {
                if (!float.IsFinite(signal))
                    (signal, missing[k]) = (float.NaN, missing[k] + 1);
            }
        }

        return missing;
    }

    /// <param name="box">The voxels to read.</param>
    /// <param name="threshold">Only the voxels whose <see cref="Tissue.Level"/> is above this are kept.</param>
    /// <param name="isSparse">Whether every fourth voxel is enough.</param>
    public SignalPatch Read(Box box, double threshold = 0, bool isSparse = false)
    {
        VoxelList voxels = scan.Array.Inside(box, isSparse);
        VoxelRows signals = scan.Array.Gather(voxels, 1 / unit);
        ReadOnlySpan<int> kept = Tissue.Above(signals, lowest, threshold / unit);
        signals.Keep(kept);
        var patch = new SignalPatch(voxels.Keep(kept), signals, MarkMissing(signals), new long[Images]);
        foreach (SliceFault fault in faults)
        {
            if (fault.Slice >= box.Start[fault.Axis] && fault.Slice < box.End[fault.Axis])
                StrikeOut(fault, patch);
        }

        return patch;
    }

    private static void StrikeOut(SliceFault fault, SignalPatch patch)
    {
        Span<float> signals = patch.Signals[fault.Image];
        ReadOnlySpan<Int3> positions = patch.Voxels.Positions;
        for (int i = 0; i < signals.Length; i++)
        {
            if (positions[i][fault.Axis] != fault.Slice || float.IsNaN(signals[i]))
                continue;
            signals[i] = float.NaN;
            patch.Faulty[fault.Image]++;
        }
    }
}
