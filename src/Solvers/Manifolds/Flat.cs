using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>What the last coordinate of a flat manifold is.</summary>
internal enum FlatKind
{
    Straight,
    Angle,

    /// <summary>An angle that may be <see cref="ManifoldSpec.NoHue"/>. An end without one takes the other end's.</summary>
    Hue,
}

/// <summary>ℝⁿ, the circle and the cylinder: γ(t) = x + t·(y − x), with angles wrapped. Between opposite angles, the path does not cross ±π.</summary>
internal sealed class Flat<T>(Workspace<T> workspace, int size, FlatKind kind) : Manifold<T>(workspace) where T : unmanaged, ILanes<T>
{
    public override IReadOnlyList<double> Origin { get; } = [.. new double[size - 1], kind == FlatKind.Hue ? ManifoldSpec.NoHue : 0];

    public override int TangentSize => size;

    public override Geodesic<T> NewGeodesic() => new Line(this, kind);

    private sealed class Line(Flat<T> manifold, FlatKind kind) : Geodesic<T>(manifold)
    {
        private readonly Block<T> step = manifold.NewTangents();

        public override void CarryToEnd(Block<T> tangent)
        {
        }

        public override void CarryToStart(Block<T> tangent)
        {
        }

        [MethodImpl(Jit.Kernel)]
        protected override void Aim(Block<T> end)
        {
            Block<T> v = step, start = Start, length = Length;
            int last = v.Rows - 1;
            for (int i = 0; i < v.Length; i++)
                v[i] = end[i] - start[i];
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                if (kind != FlatKind.Straight)
                    v[last, b] = Elementary.Wrap(v[last, b]);
                if (kind == FlatKind.Hue)
                {
                    T startLacks = T.Equal(start[last, b], ManifoldSpec.NoHue);
                    v[last, b] = T.Select(startLacks | T.Equal(end[last, b], ManifoldSpec.NoHue), 0, v[last, b]);
                    start[last, b] = T.Select(startLacks, end[last, b], start[last, b]);
                }
                length[b] = last == 0 ? T.Abs(v[b]) : T.Sqrt(v.Dot(v, b));
            }
        }

        protected override void Launch(Block<T> velocity) => step.CopyFrom(velocity);

        [MethodImpl(Jit.Kernel)]
        protected override void Evaluate(Block<T> fraction, Block<T> point)
        {
            Block<T> v = step, start = Start;
            int last = v.Rows - 1;
            for (int row = 0; row <= last; row++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    point[row, b] = T.Fma(v[row, b], fraction[b], start[row, b]);
            for (int b = 0; kind != FlatKind.Straight && b < Block<T>.Bundles; b++)
                point[last, b] = T.Select(T.Equal(start[last, b], ManifoldSpec.NoHue), ManifoldSpec.NoHue, Elementary.Wrap(point[last, b]));
        }

        protected override void Differentiate(Block<T> velocity) => velocity.CopyFrom(step);
    }
}
