using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The part of <see cref="ScalarSweep{T}"/> for <see cref="DualData{T}"/>. The kernel's weights are positive and largest in
/// the middle, so the mean always exists, and its search starts at the anchor.
/// </summary>
internal sealed unsafe class ScalarBlur<T> where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 20;

    private readonly StageGraph graph;
    private readonly bool wraps, isCosine;

    /// <summary>The anchor comes first.</summary>
    private readonly (int Place, int Member, double Weight)[] taps;

    /// <summary>By the variables' places: the tap, or −1.</summary>
    private readonly int[] tapAt;

    private readonly Block<T>[] copies;
    private readonly T*[] reached;
    private readonly Block<T> mean, sum, total, farthest, isOpen, pull, data, weight, dual;

    public ScalarBlur(ResidualRow<T> row, Variable[] variables, TermFactory<T> factory)
    {
        (graph, Workspace<T> space) = (factory.Graph, factory.Manifold.Workspace);
        (wraps, isCosine) = (factory.Objective.Manifold.IsAllAngles, factory.Objective.Model.Data.Penalty.IsCosine);
        taps =
        [
            .. row.Flat.OrderBy(entry => entry.Variable.Member)
                .Select(entry => (Array.IndexOf(variables, entry.Variable), entry.Variable.Member, -entry.Factor)),
        ];
        tapAt = [.. variables.Select((_, place) => Array.FindIndex(taps, tap => tap.Place == place))];
        (copies, reached) = (space.Blocks(taps.Length, 1), new T*[taps.Length]);
        (mean, sum, total, farthest, isOpen) = (space.Block(), space.Block(), space.Block(), space.Block(), space.Block());
        (pull, data, weight, dual) = (space.Block(), space.Block(), space.Block(), space.Block());
    }

    public static bool Takes(Convolution blur) =>
        blur.Taps() is [{ Offset: { X: 0, Y: 0, Z: 0 } } middle, ..] taps && taps.All(tap => tap.Weight > 0 && tap.Weight <= middle.Weight);

    /// <summary>The new dual is c·y/(c + σ), for the data term's curvature c.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Ascend(Batch<T> batch, T*[] values, Field field, Block<T> sigma, double relaxation)
    {
        Tile tile = batch.Tile;
        FindMean(batch, values);
        (Block<T> input, Block<T> weights) =
            (batch.View(tile[graph.Data], data), batch.View(tile[graph.Weight], weight));
        (Block<T> p, T rho) = (batch.View(tile[field], dual), relaxation);
        for (nint b = 0; b < Block<T>.Bundles; b++)
        {
            T r = T.Less(0, weights[b]) & (wraps ? Elementary.Wrap(input[b] - mean[b]) : input[b] - mean[b]);
            T c = isCosine ? weights[b] * Elementary.Sinc(r) : weights[b];
            T q = T.Fma(r, sigma[b], p[b]) * c / (c + sigma[b]);
            pull[b] = -DualAscent.Relax(ref p[b], q, rho) / (total[b] + Limits<T>.Tiny);
        }

        batch.Keep(tile[field], p);
    }

    /// <summary>After <see cref="Ascend"/>: adds its part to the gradient of the variable at this place.</summary>
    [MethodImpl(Jit.Kernel)]
    public void PullBack(int place, T* gradient)
    {
        if (tapAt[place] is var tap && tap < 0)
            return;
        T* counts = reached[tap], force = pull.Address;
        T share = taps[tap].Weight;
        for (nint b = 0; b < Block<T>.Bundles; b++)
            gradient[b] = T.Fma(force[b], counts[b] * share, gradient[b]);
    }

    /// <summary>One step is exact, unless it takes some angle more than half a turn away.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FindMean(Batch<T> batch, T*[] values)
    {
        Planes planes = batch.Tile[graph.Reached];
        for (int j = 0; j < taps.Length; j++)
            reached[j] = batch.View(planes, copies[j], taps[j].Member, isCached: true).Address;
        mean.CopyFrom(new Block<T>(values[taps[0].Place], 1));
        isOpen.Fill(1);
        for (int steps = 0; steps < MostSteps && !isOpen.IsAll(0); steps++)
        {
            sum.Fill(0);
            total.Fill(0);
            farthest.Fill(0);
            for (int j = 0; j < taps.Length; j++)
                AddTap(values[taps[j].Place], reached[j], taps[j].Weight);
            for (nint b = 0; b < Block<T>.Bundles; b++)
            {
                T step = sum[b] * isOpen[b] / (total[b] + Limits<T>.Tiny), length = T.Abs(step);
                mean[b] += step;
                isOpen[b] &= T.Less(Math.PI, farthest[b] + length) & T.Less(1e-4, length);
            }
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void AddTap(T* value, T* counts, double factor)
    {
        T* m = mean.Address, sums = sum.Address, totals = total.Address, most = farthest.Address;
        (T share, bool isAngle) = (factor, wraps);
        for (nint b = 0; b < Block<T>.Bundles; b++)
        {
            T log = value[b] - m[b];
            if (isAngle)
                most[b] = T.Max(most[b], T.Abs(log = Elementary.Wrap(log)) * counts[b]);
            sums[b] = T.Fma(log, counts[b] * share, sums[b]);
            totals[b] = T.Fma(counts[b], share, totals[b]);
        }
    }
}
