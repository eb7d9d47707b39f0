using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Texture;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The part of the gap that lies where tensors have a signal. Air has little weight and converges last, long after the
/// tissue has stopped changing. The data term w·d²/2 is strongly convex, so the gap of a voxel estimates half its
/// weighted squared distance from the minimum.
/// </summary>
internal static class SignalGap
{
    /// <summary>A voxel that is noisier than this allows has no signal.</summary>
    private const double LeastWeight = 1 / TextureFilter.MostDeviation;

    /// <summary>More holes than this for each voxel with signal are background, and not damage within tissue.</summary>
    private const double MostHoles = 0.1;

    /// <summary>
    /// A repaired tensor is a guess, and may be this many times as far from the minimum as a measured one.
    /// </summary>
    private const double SlackOfHoles = 5;

    public static bool IsMeasured(Problem problem) =>
        problem.Remeasurement is { Noise: > 0 } && problem.Model.Data.IsSquaredDistance;

    /// <summary>
    /// The root mean square distance from the minimum, in deviations of the noise. It is null if no voxel has signal.
    /// </summary>
    public static double? Distance(Problem problem, Reduction sums)
    {
        (double signal, double holes) = (sums[Quantity.Signal], sums[Quantity.Holes]);
        if (signal == 0)
            return null;
        double gap = Math.Max(0, sums[Quantity.GapOfSignal]) / signal;
        if (holes > 0 && holes <= MostHoles * signal)
            gap = Math.Max(gap, sums[Quantity.GapOfHoles] / holes / (SlackOfHoles * SlackOfHoles));
        return Math.Sqrt(2 * gap) / problem.Remeasurement!.RelativeNoise;
    }

    /// <summary>Adds a batch to the sums.</summary>
    /// <param name="batch">The voxels.</param>
    /// <param name="weight">The data weight of each voxel.</param>
    /// <param name="gap">Each voxel's part of the duality gap.</param>
    /// <param name="room">A row of working memory.</param>
    [MethodImpl(Jit.Kernel)]
    public static void Count<T>(Batch<T> batch, Block<T> weight, Block<T> gap, Block<T> room)
        where T : unmanaged, ILanes<T>
    {
        for (int part = 0; part < 2; part++)
        {
            T any = 0;
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T belongs = part == 0 ? T.Less(LeastWeight, weight[b]) : T.Equal(weight[b], 0);
                (room[b], any) = (belongs & 1, any | belongs);
            }

            if (!T.Any(any))
                continue;
            batch.Count(part == 0 ? Quantity.Signal : Quantity.Holes, room);
            room.Scale(gap);
            batch.Count(part == 0 ? Quantity.GapOfSignal : Quantity.GapOfHoles, room);
        }
    }
}
