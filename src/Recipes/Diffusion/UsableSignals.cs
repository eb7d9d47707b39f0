using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>The voxels of a box that are to be fitted.</summary>
/// <param name="Voxels">Their indices in the box.</param>
/// <param name="Signals">Their signals, one voxel after another, with NaN for those that are not to be used.</param>
/// <param name="Missing">For each image, how many of those were not finite in the file.</param>
internal sealed record SignalPatch(int[] Voxels, double[] Signals, long[] Missing);

/// <summary>Reads a scan without its faulty slices, and without the voxels that were never measured.</summary>
internal sealed class UsableSignals(Scan scan, SliceFault[] faults)
{
    private readonly int[] lowest = scan.Table.Shells()[0];
    private readonly ILookup<int, int> faultyImages = faults.ToLookup(fault => fault.Slice, fault => fault.Image);

    public int Images => scan.Used.Length;

    /// <param name="box">The voxels to read.</param>
    /// <param name="isWanted">If it is given, it picks voxels by their position.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SignalPatch Read(Box box, Func<Int3, bool>? isWanted = null)
    {
        (double[] samples, var missing, List<int> voxels) = (scan.Array.Read(box), new long[Images], []);
        foreach (Int3 position in box)
        {
            Span<double> signals = samples.AsSpan(box.IndexOf(position) * missing.Length, missing.Length);
            if (isWanted?.Invoke(position) == false || !Tissue.HasSignal(signals, lowest))
                continue;
            for (int k = 0; k < signals.Length; k++)
            {
                if (!double.IsFinite(signals[k]))
                    (signals[k], missing[k]) = (double.NaN, missing[k] + 1);
            }

            if (faults.Length > 0)
            {
                foreach (int k in faultyImages[position[faults[0].Axis]])
                    signals[k] = double.NaN;
            }

            signals.CopyTo(samples.AsSpan(voxels.Count * missing.Length));
            voxels.Add(box.IndexOf(position));
        }

        return new SignalPatch([.. voxels], samples[..(voxels.Count * missing.Length)], missing);
    }
}
