using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>ℝⁿ.</summary>
internal sealed record EuclideanSpec(int Size) : ManifoldSpec(Size)
{
    public override bool IsHadamard => true;

    public override bool IsVectorSpace => true;

    public override Manifold<T> Create<T>(Workspace<T> workspace) =>
        new Flat<T>(workspace, this);
}

/// <summary>An angle.</summary>
internal sealed record CircleSpec() : ManifoldSpec(1)
{
    public override int Angles => 1;

    public override Manifold<T> Create<T>(Workspace<T> workspace) =>
        new Flat<T>(workspace, this);
}

/// <summary>ℝ²×S¹: lightness, chroma and hue.</summary>
internal sealed record ColourSpec() : ManifoldSpec(3)
{
    /// <summary>The hue of a grey. It is at distance zero from every hue.</summary>
    public const double NoHue = 8;

    public override int Angles => 1;

    public override bool HasHue => true;

    public override Manifold<T> Create<T>(Workspace<T> workspace) =>
        new Flat<T>(workspace, this);
}

/// <summary>
/// γ(t) = x + t·(y − x), with angles wrapped. Between opposite angles, the path does not cross ±π.
/// An end without a hue takes the other end's.
/// </summary>
internal sealed class Flat<T>(Workspace<T> workspace, ManifoldSpec spec) : Manifold<T>(workspace)
    where T : unmanaged, ILanes<T>
{
    private readonly int firstAngle = spec.Size - spec.Angles;
    private readonly bool hasHue = spec.HasHue;

    public override IReadOnlyList<double> Origin { get; } =
        [.. new double[spec.Size - 1], spec.HasHue ? ColourSpec.NoHue : 0];

    public override int TangentSize => spec.Size;

    public override Geodesic<T> NewGeodesic() => new Line(this);

    public override Chart<T> NewChart() => new Differences(this);

    [MethodImpl(Jit.Kernel)]
    private void Subtract(Block<T> end, Block<T> start, Block<T> v)
    {
        int straight = firstAngle * Block<T>.Bundles, length = v.Length;
        for (int i = 0; i < straight; i++)
            v[i] = end[i] - start[i];
        for (int i = straight; i < length; i++)
            v[i] = Elementary.Wrap(end[i] - start[i]);
        for (int i = straight; i < length && hasHue; i++)
            v[i] = T.Select(T.Equal(start[i], ColourSpec.NoHue) | T.Equal(end[i], ColourSpec.NoHue), 0, v[i]);
    }

    /// <summary>Wraps the angles of points that have moved.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Wrap(Block<T> points, Block<T> start)
    {
        for (int i = firstAngle * Block<T>.Bundles, length = points.Length; i < length; i++)
            points[i] = T.Select(T.Equal(start[i], ColourSpec.NoHue), ColourSpec.NoHue, Elementary.Wrap(points[i]));
    }

    private sealed class Line(Flat<T> manifold) : Geodesic<T>(manifold)
    {
        private readonly Block<T> step = manifold.NewTangents();

        [MethodImpl(Jit.Kernel)]
        public override void CarryToEnd(Block<T> tangent)
        {
        }

        public override void CarryToStart(Block<T> tangent)
        {
        }

        /// <summary>Single numbers and angles take one pass.</summary>
        [MethodImpl(Jit.Kernel)]
        public override void Approach(Block<T> points, Block<T> to, Block<T> fraction)
        {
            if (step.Rows > 1)
            {
                base.Approach(points, to, fraction);
                return;
            }

            (Block<T> length, bool wraps) = (Length, manifold.firstAngle == 0);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T start = points[b], v = wraps ? Elementary.Wrap(to[b] - start) : to[b] - start, end = T.Fma(v, fraction[b], start);
                length[b] = T.Abs(v);
                points[b] = wraps ? T.Select(T.Equal(end, start), start, Elementary.Wrap(end)) : end;
            }
        }

        [MethodImpl(Jit.Kernel)]
        protected override void Aim(Block<T> end)
        {
            Block<T> v = step, start = Start, length = Length;
            int last = v.Rows - 1;
            manifold.Subtract(end, start, v);
            for (int b = 0; b < Block<T>.Bundles; b++)
                length[b] = last == 0 ? T.Abs(v[b]) : T.Sqrt(v.Dot(v, b));
            for (int b = 0; b < Block<T>.Bundles && manifold.hasHue; b++)
                start[last, b] = T.Select(T.Equal(start[last, b], ColourSpec.NoHue), end[last, b], start[last, b]);
        }

        protected override void Launch(Block<T> velocity) => step.CopyFrom(velocity);

        [MethodImpl(Jit.Kernel)]
        protected override void Evaluate(Block<T> fraction, Block<T> point)
        {
            Block<T> v = step, start = Start;
            for (int row = 0; row < v.Rows; row++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    point[row, b] = T.Fma(v[row, b], fraction[b], start[row, b]);
            manifold.Wrap(point, start);
        }

        protected override void Differentiate(Block<T> velocity) => velocity.CopyFrom(step);
    }

    private sealed class Differences(Flat<T> manifold) : Chart<T>
    {
        private Block<T> centre;

        public override bool TurnsPassengers => false;

        [MethodImpl(Jit.Kernel)]
        public override void Depart(Block<T> centres) => centre = centres;

        [MethodImpl(Jit.Kernel)]
        public override void Log(Block<T> end, Block<T> log) => manifold.Subtract(end, centre, log);

        [MethodImpl(Jit.Kernel)]
        public override void CarryToEnd(Block<T> tangent)
        {
        }

        /// <summary>Nothing pulls at the hue of a grey.</summary>
        [MethodImpl(Jit.Kernel)]
        public override void Move(Block<T> move, ReadOnlySpan<Block<T>> passengers)
        {
            centre.Add(move);
            manifold.Wrap(centre, centre);
        }
    }
}
