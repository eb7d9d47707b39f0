using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// An iteration of <see cref="TermSweep{T}"/> in fused loops, for one number or angle per voxel and a norm for each
/// residual. There the arithmetic is so slight that moving it through blocks would take most of the time.
/// </summary>
internal sealed unsafe class ScalarSweep<T> where T : unmanaged, ILanes<T>
{
    private readonly TermDuals<T> duals;
    private readonly StageGraph graph;
    private readonly ScalarBlur<T>? blur;
    private readonly bool wraps, isCosine, hasOwnData;
    private readonly Variable[] variables;
    private readonly Field[] others;
    private readonly bool[] rides;

    /// <summary>K by rows and by columns: the places among the variables or the norms, and the factors.</summary>
    private readonly (int Place, double Factor)[][] rows, columns;

    private readonly Block<T>[] copies, pulls;

    /// <summary>Where the variables and the pulls lie. Storing whole blocks here would stall the processor.</summary>
    private readonly T*[] values, pulled;
    private readonly Block<T> partial, spare, present, step, force, data, weight;

    public ScalarSweep(TermDuals<T> duals, Field[] riders, TermFactory<T> factory)
    {
        (this.duals, graph, Workspace<T> space) = (duals, factory.Graph, factory.Manifold.Workspace);

        (variables, others) = ([.. duals.Map.Variables], duals.Unknowns[1..]);
        blur = duals.Norms is [.., DualData<T> last] ? new ScalarBlur<T>(last.Rows[0], variables, factory) : null;
        hasOwnData = blur is null && !factory.HoldsKnown;
        (wraps, isCosine) = (factory.Objective.Manifold.IsAllAngles, hasOwnData && factory.Objective.Model.Data.Penalty.IsCosine);
        rides = [.. others.Select(riders.Contains)];
        rows = [.. duals.Map.Rows.SkipLast(blur is null ? 0 : 1).Select(row => row.Flat.Select(
            entry => (Array.IndexOf(variables, entry.Variable), entry.Factor / row.Weight)).ToArray())];
        (int, double)[] Column(int variable) =>
        [
            .. rows.SelectMany((row, k) => row.Where(entry => entry.Place == variable)
                .Select(entry => (k, entry.Factor * duals.Map.Rows[k].Weight))),
        ];
        columns = [.. Enumerable.Range(0, variables.Length).Select(Column)];
        (copies, pulls) = (space.Blocks(variables.Length, 1), space.Blocks(rows.Length, 1));
        (values, pulled) = (new T*[variables.Length], new T*[rows.Length]);
        for (int k = 0; k < rows.Length; k++)
            pulled[k] = pulls[k].Address;
        (partial, spare, present, step) = (space.Block(), space.Block(), space.Block(), space.Block());
        (force, data, weight) = (space.Block(), space.Block(), space.Block());
    }

    public static bool Takes(TermDuals<T> duals, TermFactory<T> factory) =>
        factory.Manifold.PointSize == 1
        && factory.Objective.Model is { Data.IsSquaredDistance: true } model
        && model.Regularizer.PairPenalty == PenaltySpec.Linear
        && (model.Data is not BlurredData { Operator: Convolution kernel } || ScalarBlur<T>.Takes(kernel))
        && duals.Norms.All(norm => norm.Rows is [{ Residual: LinearResidual<T> }]);

    [MethodImpl(Jit.Kernel)]
    public void Ascend(Batch<T> batch, double relaxation)
    {
        Tile tile = batch.Tile;
        for (int j = 0; j < variables.Length; j++)
            values[j] = batch.View(tile[variables[j].Field], copies[j], variables[j].Member, isCached: j > others.Length).Address;
        duals.Steps.LoadGroups(batch);
        for (int k = 0; k < rows.Length; k++)
        {
            DualNorm<T> norm = duals.Norms[k];
            Block<T> dual = batch.View(tile[norm.Fields[0]], spare);
            Combine(rows[k], values, partial);
            Clamp(partial, Step(batch, k), norm, relaxation, dual, pulls[k]);
            batch.Keep(tile[norm.Fields[0]], dual);
        }

        blur?.Ascend(batch, values, duals.Norms[^1].Fields[0], duals.Steps.Sigma(rows.Length), relaxation);
        for (int j = 0; j < variables.Length; j++)
        {
            Planes planes = duals.Gradient(variables[j].Field);
            Block<T> gradient = batch.View(planes, spare, variables[j].Member, isCached: j > others.Length);
            foreach ((int norm, double factor) in columns[j])
                Accumulate(gradient.Address, pulled[norm], factor);
            blur?.PullBack(j, gradient.Address);
            batch.Keep(planes, gradient, variables[j].Member);
        }
    }

    [MethodImpl(Jit.Kernel)]
    public void Move(Batch<T> batch, double relaxation)
    {
        Tile tile = batch.Tile;
        Block<T> gradient = batch.View(duals.Gradient(graph.Image), force),
            image = batch.View(tile[graph.Image], spare);
        for (int k = 0; k < others.Length; k++)
        {
            if (rides[k])
                gradient.Add(batch.View(duals.Gradient(others[k]), partial));
        }

        duals.Steps.LoadVoxels(batch);
        Descend(
            image, batch.View(tile[graph.Data], data), batch.View(tile[graph.Weight], weight), gradient, relaxation);
        batch.Keep(tile[graph.Image], image);
        for (int k = 0; k < others.Length; k++)
        {
            (Block<T> own, Block<T> slope) = (batch.View(tile[others[k]], spare), batch.View(duals.Gradient(others[k]), partial));
            (Block<T> tau, Block<T> moves, T rho, T ride) = (duals.Steps.OtherTau, step, -relaxation, rides[k] ? 1 : 0);
            for (nint b = 0; b < Block<T>.Bundles; b++)
                own[b] = Wrap(own[b] + T.Fma(slope[b] * tau[b], rho, moves[b] * ride));
            batch.Keep(tile[others[k]], own);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private static void Combine((int Place, double Factor)[] terms, T*[] operands, Block<T> sum)
    {
        // Each loop takes three terms and the sum so far. Terms that are missing count zero times.
        T* w = operands[terms[0].Place];
        T a = terms[0].Factor;
        for (int next = 1, last = terms.Length - 1; next == 1 || next <= last; next += 3, w = sum.Address, a = 1)
        {
            T* x = operands[terms[Math.Min(next, last)].Place], y = operands[terms[Math.Min(next + 1, last)].Place];
            T* z = operands[terms[Math.Min(next + 2, last)].Place];
            T c = next <= last ? terms[next].Factor : 0, d = next < last ? terms[next + 1].Factor : 0;
            T e = next + 1 < last ? terms[next + 2].Factor : 0;
            for (nint b = 0; b < Block<T>.Bundles; b += 2)
            {
                sum[b] = T.Fma(x[b], c, w[b] * a) + T.Fma(z[b], e, y[b] * d);
                sum[b + 1] = T.Fma(x[b + 1], c, w[b + 1] * a) + T.Fma(z[b + 1], e, y[b + 1] * d);
            }
        }
    }

    [MethodImpl(Jit.Inline)]
    private static void Accumulate(T* sum, T* term, T factor)
    {
        for (nint b = 0; b < Block<T>.Bundles; b += 2)
        {
            sum[b] = T.Fma(term[b], factor, sum[b]);
            sum[b + 1] = T.Fma(term[b + 1], factor, sum[b + 1]);
        }
    }

    /// <summary>σ, and zero where the residual does not exist.</summary>
    [MethodImpl(Jit.Inline)]
    private Block<T> Step(Batch<T> batch, int norm)
    {
        Block<T> sigma = duals.Steps.Sigma(norm);
        foreach (int member in duals.Map.Rows[norm].Needs)
        {
            if (batch.IsSolid(member))
                continue;
            batch.Presence(present, member);
            step.CopyFrom(sigma);
            (sigma = step).Scale(present);
        }

        return sigma;
    }

    /// <summary>In one dimension, the projection on a ball is a clamp.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Clamp(Block<T> residual, Block<T> sigma, DualNorm<T> norm, double relaxation, Block<T> dual, Block<T> pull)
    {
        (T inner, T radius, T rho, bool isAngle) = (norm.Rows[0].Weight, norm.Weight, relaxation, wraps);
        for (nint b = 0; b < Block<T>.Bundles; b++)
        {
            T r = isAngle ? Elementary.Wrap(residual[b]) : residual[b];
            pull[b] = DualAscent.Relax(ref dual[b], T.Min(radius, T.Max(-radius, T.Fma(r, sigma[b] * inner, dual[b]))), rho);
        }
    }

    /// <summary>The move τ·(c·log f − gradient)/(1 + τ·c) for the data term's curvature c. It is left in the step block.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Descend(Block<T> image, Block<T> input, Block<T> weights, Block<T> gradient, double relaxation)
    {
        (Block<T> tau, Block<T> moves, T rho, T counts) = (duals.Steps.Tau, step, relaxation, hasOwnData ? 1 : 0);
        for (nint b = 0; b < Block<T>.Bundles; b++)
        {
            T log = Wrap(input[b] - image[b]), c = weights[b] * (isCosine ? Elementary.Sinc(log) : counts);
            T move = moves[b] = T.Fma(c, log, -gradient[b]) * (tau[b] * rho) / T.Fma(tau[b], c, 1);
            image[b] = Wrap(image[b] + move);
        }
    }

    [MethodImpl(Jit.Inline)]
    private T Wrap(T value) => wraps ? Elementary.Wrap(value) : value;
}
