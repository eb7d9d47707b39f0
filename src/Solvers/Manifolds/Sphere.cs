using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <param name="Size">Numbers per vector.</param>
/// <param name="Radius">The distance per radian of arc.</param>
internal abstract record UnitVectorSpec(int Size, double Radius = 1) : ManifoldSpec(Size)
{
    public override int Dimension => Size - 1;

    public override Manifold<T> Create<T>(Workspace<T> workspace) => new Sphere<T>(workspace, Size, Radius, IsSignless);

    public override void Polish(Block<Lanes256> points) => Sphere<Lanes256>.Normalise(points);
}

/// <summary>Unit vectors of n numbers.</summary>
internal sealed record SphereSpec(int Size) : UnitVectorSpec(Size);

/// <summary>Unit vectors, of which v and −v are one point.</summary>
internal sealed record AxisSpec(int Size) : UnitVectorSpec(Size)
{
    public override bool IsSignless => true;
}

/// <summary>Unit quaternions of either sign. The distance is the angle of rotation.</summary>
internal sealed record RotationSpec() : UnitVectorSpec(4, Radius: 2)
{
    public override bool IsSignless => true;
}

/// <summary>
/// Unit vectors. Tangent vectors are vectors of the surrounding space.
/// Between opposite points, the path leaves towards the first axis, or towards the second if the start lies near the first.
/// Between axes at right angles, or rotations half a turn apart, it goes to the end's vector with the sign that it has.
/// </summary>
/// <param name="workspace">The thread's.</param>
/// <param name="size">Numbers per vector.</param>
/// <param name="radius">The distance per radian of arc: 2 for quaternions, whose arc is half the angle of rotation.</param>
/// <param name="signless">Whether v and −v are one point.</param>
internal sealed class Sphere<T>(Workspace<T> workspace, int size, double radius, bool signless) : Manifold<T>(workspace) where T : unmanaged, ILanes<T>
{
    public override IReadOnlyList<double> Origin { get; } = [1, .. new double[size - 1]];

    public override int TangentSize => size;

    public override int CurvedDirections => 1;

    public override Geodesic<T> NewGeodesic() => new GreatCircle(this, radius, signless);

    public override Chart<T> NewChart() => new SphereChart<T>(this, radius, signless);

    [MethodImpl(Jit.Kernel)]
    public override void Project(Block<T> points, Block<T> tangent)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T along = -tangent.Dot(points, b);
            for (int row = 0; row < size; row++)
                tangent[row, b] = T.Fma(points[row, b], along, tangent[row, b]);
        }
    }

    /// <summary>The image of axis k + 1 under the reflection that swaps the first axis with ∓x.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void BasisVector(Block<T> points, int k, Block<T> tangent)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T sign = Elementary.TimesSign<T>(1, points[0, b]), along = -points[k + 1, b] / (1 + T.Abs(points[0, b]));
            for (int row = 0; row < size; row++)
                tangent[row, b] = T.Fma(row == 0 ? points[0, b] + sign : points[row, b], along, row == k + 1 ? 1 : 0);
        }
    }

    /// <summary>(x + v)/‖x + v‖.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Retract(Block<T> from, Block<T> tangent, Block<T> result)
    {
        result.CopyFrom(from);
        result.Add(tangent, 1 / radius);
        Normalise(result);
    }

    [MethodImpl(Jit.Kernel)]
    public static void Normalise(Block<T> points)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T scale = 1 / T.Sqrt(points.Dot(points, b));
            for (int row = 0; row < points.Rows; row++)
                points[row, b] *= scale;
        }
    }

    /// <summary>γ(t) = x·cos(tθ) + u·sin(tθ), with the unit direction u.</summary>
    private sealed class GreatCircle(Sphere<T> manifold, double radius, bool signless) : Geodesic<T>(manifold)
    {
        /// <summary>Closer than this to opposite, the direction is rounding error.</summary>
        private static double Opposite => T.IsSingle ? 2e-6 : 1e-14;

        private readonly Block<T> direction = manifold.NewTangents(), endDirection = manifold.NewTangents();
        private readonly Block<T> sine = manifold.Workspace.Block(), cosine = manifold.Workspace.Block(), endSign = manifold.Workspace.Block();

        /// <summary>γ′(t)/θ = u·cos(tθ) − x·sin(tθ). The end may be given as −γ(t).</summary>
        [MethodImpl(Jit.Kernel)]
        public override void PrepareTransport(Block<T> end, double fraction = 1)
        {
            sine.SetTo(Length, -fraction / radius);
            Elementary.SinCos(sine, cosine);
            endDirection.CopyFrom(direction);
            endDirection.Scale(cosine);
            endDirection.Add(Start, sine);
            for (int b = 0; b < Block<T>.Bundles; b++)
                endSign[b] = signless ? Elementary.TimesSign<T>(1, Start.Dot(end, b) * cosine[b] - direction.Dot(end, b) * sine[b]) : 1;
        }

        public override void Curvatures(Block<T> curvatures)
        {
            curvatures.SetTo(Length, 1 / (radius * radius));
            curvatures.Scale(Length);
        }

        public override void Weigh(Block<T> tangent, Block<T> weights, double flat) => tangent.ScaleAround(direction, flat, weights);

        public override void CarryToEnd(Block<T> tangent)
        {
            Turn(tangent, direction, endDirection);
            tangent.Scale(endSign);
        }

        public override void CarryToStart(Block<T> tangent)
        {
            tangent.Scale(endSign);
            Turn(tangent, endDirection, direction);
        }

        /// <summary>θ = atan2(‖y − ⟨x, y⟩x‖, ⟨x, y⟩). The part across x is taken from y ∓ x, which is exact when they are close.</summary>
        [MethodImpl(Jit.Kernel)]
        protected override void Aim(Block<T> end)
        {
            Block<T> u = direction, x = Start;
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T cos = x.Dot(end, b), sign = Elementary.TimesSign<T>(1, cos);
                T flip = signless ? sign : 1;
                cosine[b] = cos * flip;
                for (int row = 0; row < u.Rows; row++)
                    u[row, b] = T.Fma(-sign, x[row, b], end[row, b]) * flip;
                T norm = Length[b] = Orthonormalise(b);
                T opposite = T.Less(norm, Opposite) & T.Less(cosine[b], 0);
                if (T.Any(opposite))
                    ChooseDirection(opposite, b);
            }
            Elementary.Atan2(Length, cosine);
            Length.Scale(radius);
        }

        [MethodImpl(Jit.Kernel)]
        protected override void Launch(Block<T> velocity)
        {
            direction.CopyFrom(velocity);
            for (int b = 0; b < Block<T>.Bundles; b++)
                Length[b] = Orthonormalise(b);
        }

        [MethodImpl(Jit.Kernel)]
        protected override void Evaluate(Block<T> fraction, Block<T> point)
        {
            Block<T> u = direction, x = Start, sin = sine, cos = cosine;
            for (int b = 0; b < Block<T>.Bundles; b++)
                sin[b] = fraction[b] * Length[b] * (1 / radius);
            Elementary.SinCos(sin, cos);
            for (int row = 0; row < u.Rows; row++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    point[row, b] = T.Fma(u[row, b], sin[b], x[row, b] * cos[b]);
            // One Newton step for 1/‖p‖ keeps rounding errors from adding up.
            for (int b = 0; b < Block<T>.Bundles; b++)
                cos[b] = T.Fma(point.Dot(point, b), -0.5, 1.5);
            point.Scale(cos);
        }

        protected override void Differentiate(Block<T> velocity)
        {
            velocity.CopyFrom(direction);
            velocity.Scale(Length);
        }

        /// <summary>The part of v along the path follows the path; the rest stays.</summary>
        [MethodImpl(Jit.Kernel)]
        private static void Turn(Block<T> v, Block<T> from, Block<T> to)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T along = v.Dot(from, b);
                for (int row = 0; row < v.Rows; row++)
                    v[row, b] = T.Fma(to[row, b] - from[row, b], along, v[row, b]);
            }
        }

        /// <summary>Makes the direction a unit vector across the start, or zero. Returns the length that it had across the start.</summary>
        [MethodImpl(Jit.Inline)]
        private T Orthonormalise(int b)
        {
            Block<T> u = direction, x = Start;
            T along = -u.Dot(x, b);
            for (int row = 0; row < u.Rows; row++)
                u[row, b] = T.Fma(along, x[row, b], u[row, b]);
            T norm = T.Sqrt(u.Dot(u, b)), scale = T.Select(T.Less(Limits<T>.LeastLength, norm), 1 / norm, 0);
            for (int row = 0; row < u.Rows; row++)
                u[row, b] *= scale;
            return norm;
        }

        /// <summary>(e − ⟨e, x⟩x)/√(1 − ⟨e, x⟩²) for a fixed axis e.</summary>
        [MethodImpl(Jit.Kernel)]
        private void ChooseDirection(T lanes, int b)
        {
            Block<T> u = direction, x = Start;
            T first = T.Less(T.Abs(x[0, b]), 0.7), along = T.Select(first, x[0, b], x[1, b]), scale = 1 / T.Sqrt(1 - along * along);
            for (int row = 0; row < u.Rows; row++)
            {
                T axis = row > 1 ? 0 : T.Select(first, 1 - row, row);
                u[row, b] = T.Select(lanes, (axis - along * x[row, b]) * scale, u[row, b]);
            }
        }
    }
}
