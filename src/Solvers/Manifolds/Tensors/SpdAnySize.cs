using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>Tensors of any size, with the coordinates of <see cref="Spd3{T}"/>.</summary>
internal sealed class SpdAnySize<T>(Workspace<T> workspace, int size) : Manifold<T>(workspace) where T : unmanaged, ILanes<T>
{
    private const double Sqrt2 = Elementary.Sqrt2;

    /// <summary>An entry further from 1 than this has a square that is near the ends of a float's range.</summary>
    private const double Range = 1e18;

    private readonly int size = size;
    private readonly (int Row, int Column)[] entries = [.. Enumerable.Range(0, size).SelectMany(i => Enumerable.Range(i, size - i), (i, j) => (i, j))];
    private readonly Matrices<T> matrices = new(workspace, size);
    private readonly Block<T> room = workspace.Block(size * size), lower = workspace.Block(size * size), diagonal = workspace.Block(size);

    public override IReadOnlyList<double> Origin => field ??= [.. entries.Select(entry => entry.Row == entry.Column ? 1 : 0)];

    public override int TangentSize => entries.Length;

    public override double Hyperbolicity => 1 / Sqrt2;

    public override int CurvedDirections => entries.Length - size;

    public override Geodesic<T> NewGeodesic() => new Path(this);

    public override Chart<T> NewChart() => new Frames(this);

    /// <summary>Σ Xᵢᵢ·(X⁻¹)ᵢᵢ, twice.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Grain(Block<T> points, Block<T> grain)
    {
        matrices.Factor(points, lower, diagonal);
        room.Fill(0);
        grain.Fill(0);
        for (int row = 0; row < entries.Length; row++)
        {
            for (int b = 0; b < Block<T>.Bundles && entries[row] is var (i, j) && i == j; b++)
                (room[i * size + i, b], grain[b]) = (T.Sqrt(2 * points[row, b]), grain[b] + (points[row, b] + 1 / points[row, b]) * (1 / Range));
        }

        matrices.Solve(lower, diagonal, room, isLower: true);
        for (int b = 0; b < Block<T>.Bundles; b++)
            grain[b] += room.Dot(room, b);
    }

    /// <summary>With X = LLᵀ, Y = KKᵀ, L⁻¹K = Q·diag(e^{ℓ/2})·Vᵀ and G = LQ: γ(t) = G·diag(e^{tℓ})·Gᵀ, and the length is ‖ℓ‖.</summary>
    private sealed class Path(SpdAnySize<T> manifold) : Geodesic<T>(manifold)
    {
        private readonly Matrices<T> matrices = manifold.matrices;
        private readonly Block<T> vectors = manifold.matrices.New(), relative = manifold.matrices.New(), rotation = manifold.matrices.New();
        private readonly Block<T> frame = manifold.matrices.New();
        private readonly Block<T> reciprocals = manifold.Workspace.Block(manifold.size), logs = manifold.Workspace.Block(manifold.size);
        private readonly Block<T> powers = manifold.Workspace.Block(manifold.size);
        private bool hasFrame;

        public Block<T> Factor { get; } = manifold.matrices.New();

        public override void Depart(Block<T> from)
        {
            base.Depart(from);
            matrices.Factor(from, Factor, reciprocals);
        }

        /// <summary>Between the two Cholesky frames, transport is the rotation L_Y⁻¹·G·diag(e^{tℓ/2})·Qᵀ.</summary>
        public override void PrepareTransport(Block<T> end, double fraction = 1)
        {
            powers.SetTo(logs, fraction / 2);
            Elementary.Exp(powers);
            matrices.ScaleColumns(Frame(), powers, manifold.room);
            matrices.Factor(end, manifold.lower, manifold.diagonal);
            matrices.Solve(manifold.lower, manifold.diagonal, manifold.room, isLower: false);
            matrices.Multiply(manifold.room, vectors, rotation, transposesB: true);
        }

        /// <summary>The same for the end that it was aimed at, which is V·Qᵀ.</summary>
        public void PrepareTransportToEnd()
        {
            matrices.MultiplyTransposed(relative, vectors, manifold.room);
            matrices.ScaleColumns(manifold.room, powers, manifold.room);
            matrices.Multiply(manifold.room, vectors, rotation, transposesB: true);
        }

        [MethodImpl(Jit.Kernel)]
        public override void Curvatures(Block<T> curvatures)
        {
            for (int i = 0, row = 0; i < manifold.size; i++)
                for (int j = i + 1; j < manifold.size; j++, row++)
                    for (int b = 0; b < Block<T>.Bundles; b++)
                        curvatures[row, b] = -0.25 * (logs[i, b] - logs[j, b]) * (logs[i, b] - logs[j, b]);
        }

        [MethodImpl(Jit.Kernel)]
        public override void Weigh(Block<T> tangent, Block<T> weights, double flat)
        {
            matrices.Rotate(vectors, inverse: true, tangent, manifold.room);
            for (int row = 0, curved = 0; row < tangent.Rows; row++)
            {
                if (manifold.entries[row].Row == manifold.entries[row].Column)
                    tangent.Slice(row).Scale(flat);
                else
                    tangent.Slice(row).Scale(weights.Slice(curved++));
            }

            matrices.Rotate(vectors, inverse: false, tangent, manifold.room);
        }

        public override void CarryToEnd(Block<T> tangent) => matrices.Rotate(rotation, inverse: false, tangent, manifold.room);

        public override void CarryToStart(Block<T> tangent) => matrices.Rotate(rotation, inverse: true, tangent, manifold.room);

        [MethodImpl(Jit.Kernel)]
        protected override void Aim(Block<T> end)
        {
            matrices.Factor(end, relative, manifold.diagonal);
            matrices.Solve(Factor, reciprocals, relative, isLower: true);
            vectors.CopyFrom(relative);
            Decompose();
            Elementary.Log(logs);
            for (int b = 0; b < Block<T>.Bundles; b++)
                Length[b] = T.Sqrt(logs.Dot(logs, b));
        }

        /// <summary>V/‖V‖ + 2·I is positive definite, so its singular vectors are V's eigenvectors.</summary>
        [MethodImpl(Jit.Kernel)]
        protected override void Launch(Block<T> velocity)
        {
            matrices.Unpack(velocity, vectors, 1 / Sqrt2);
            for (int b = 0; b < Block<T>.Bundles; b++)
                powers[b] = 1 / (Length[b] + Limits<T>.LeastLength);
            vectors.Scale(powers);
            for (int i = 0; i < manifold.size; i++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    vectors[i * manifold.size + i, b] += 2;
            Decompose();
            for (int i = 0; i < logs.Length; i++)
                logs[i] = T.Sqrt(logs[i]) - 2;
            logs.Scale(Length);
        }

        protected override void Evaluate(Block<T> fraction, Block<T> point)
        {
            powers.CopyFrom(logs);
            powers.Scale(fraction);
            Elementary.Exp(powers);
            matrices.Compose(Frame(), powers, point, 1);
        }

        protected override void Differentiate(Block<T> velocity) => matrices.Compose(vectors, logs, velocity, Sqrt2);

        /// <summary>Leaves Q, the squared singular values in the logs, and their reciprocal roots in the powers.</summary>
        [MethodImpl(Jit.Kernel)]
        private void Decompose()
        {
            matrices.Orthogonalise(vectors, logs);
            for (int i = 0; i < logs.Length; i++)
                powers[i] = 1 / T.Sqrt(logs[i]);
            matrices.ScaleColumns(vectors, powers, vectors);
            hasFrame = false;
        }

        private Block<T> Frame()
        {
            if (!hasFrame)
                matrices.Multiply(Factor, vectors, frame);
            hasFrame = true;
            return frame;
        }
    }

    /// <summary>It moves as <see cref="TensorChart{T}"/> does, without a decomposition.</summary>
    private sealed class Frames(SpdAnySize<T> manifold) : Chart<T>
    {
        private const double LongestMove = 1;

        private readonly Path path = new(manifold);
        private readonly Matrices<T> matrices = manifold.matrices;
        private readonly Block<T> step = manifold.matrices.New(), turn = manifold.matrices.New(), product = manifold.matrices.New();
        private readonly Block<T> half = manifold.Workspace.Block();
        private Block<T> centre;

        public override void Depart(Block<T> centres) => path.Depart(centre = centres);

        public override void Log(Block<T> end, Block<T> log)
        {
            path.Connect(end);
            path.Velocity(log);
        }

        public override void PrepareTransport(Block<T> end) => path.PrepareTransportToEnd();

        public override void CarryToEnd(Block<T> tangent) => path.CarryToEnd(tangent);

        /// <summary>With K = L·A, the new X is X + K·Lᵀ + L·Kᵀ + K·Kᵀ. A passenger P gains ΩP + (ΩP)ᵀ, where Ω = (Aᵀ − A)/2.</summary>
        [MethodImpl(Jit.Kernel)]
        public override void Move(Block<T> move, ReadOnlySpan<Block<T>> passengers)
        {
            (int n, Block<T> a, Block<T> omega, Block<T> room) = (manifold.size, step, turn, manifold.room);
            for (int b = 0; b < Block<T>.Bundles; b++)
                half[b] = T.Min(0.5, 0.5 * LongestMove / T.Sqrt(move.Dot(move, b)));
            move.Scale(half);
            for (int row = 0; row < move.Rows; row++)
            {
                (int i, int j) = manifold.entries[row];
                for (int b = 0; b < Block<T>.Bundles && i == j; b++)
                    a[i * n + i, b] = T.Fma(0.5 * move[row, b], move[row, b], move[row, b]);
                for (int b = 0; b < Block<T>.Bundles && i != j; b++)
                    omega[i * n + j, b] = -(omega[j * n + i, b] = 0.5 * (a[i * n + j, b] = move[row, b] * Sqrt2));
            }

            matrices.Multiply(path.Factor, a, room);
            matrices.Multiply(room, path.Factor, product, transposesB: true);
            AddBothWays(centre, 1);
            matrices.Multiply(room, room, product, transposesB: true);
            product.Scale(0.5);
            AddBothWays(centre, 1);
            foreach (Block<T> passenger in passengers)
            {
                matrices.Unpack(passenger, room, 1 / Sqrt2);
                matrices.Multiply(omega, room, product);
                AddBothWays(passenger, Sqrt2);
            }
        }

        /// <summary>Adds the product and its transpose.</summary>
        [MethodImpl(Jit.Kernel)]
        private void AddBothWays(Block<T> packed, double offDiagonal)
        {
            for (int row = 0, n = manifold.size; row < packed.Rows; row++)
            {
                (int i, int j) = manifold.entries[row];
                (Block<T> upper, Block<T> lower, Block<T> sum, T factor) =
                    (product.Slice(j * n + i), product.Slice(i * n + j), packed.Slice(row), i == j ? 1 : offDiagonal);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    sum[b] = T.Fma(upper[b] + lower[b], factor, sum[b]);
            }
        }
    }
}
