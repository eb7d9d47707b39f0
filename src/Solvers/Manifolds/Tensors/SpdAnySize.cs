using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>Tensors of any size, with the coordinates and formulas of <see cref="Spd3{T}"/>. It goes lane by lane through MathNet, and is far slower.</summary>
internal sealed class SpdAnySize<T>(Workspace<T> workspace, int size) : Manifold<T>(workspace) where T : unmanaged, ILanes<T>
{
    private readonly int size = size;
    private readonly (int Row, int Column)[] entries = [.. Enumerable.Range(0, size).SelectMany(i => Enumerable.Range(i, size - i), (i, j) => (i, j))];

    public override IReadOnlyList<double> Origin => field ??= [.. entries.Select(entry => entry.Row == entry.Column ? 1 : 0)];

    public override int TangentSize => entries.Length;

    public override double Hyperbolicity => 1 / Elementary.Sqrt2;

    public override int CurvedDirections => entries.Length - size;

    public override Geodesic<T> NewGeodesic() => new Path(this);

    private Matrix<double> Read(Block<T> block, int lane, double offDiagonal = 1)
    {
        Matrix<double> matrix = Matrix<double>.Build.Dense(size, size);
        foreach ((int row, (int i, int j)) in entries.Index())
            matrix[i, j] = matrix[j, i] = block.Row(row)[lane] / (i == j ? 1 : offDiagonal);
        return matrix;
    }

    private void Write(Matrix<double> matrix, Block<T> block, int lane, double offDiagonal = 1)
    {
        foreach ((int row, (int i, int j)) in entries.Index())
            block.Row(row)[lane] = matrix[i, j] * (i == j ? 1 : offDiagonal);
    }

    private sealed class Path(SpdAnySize<T> manifold) : Geodesic<T>(manifold)
    {
        private readonly (Matrix<double> Frame, Matrix<double> Vectors, Vector<double> Logs)[] lanes =
            new (Matrix<double>, Matrix<double>, Vector<double>)[Block.Width];
        private readonly Matrix<double>[] rotations = new Matrix<double>[Block.Width];

        private IEnumerable<(int Row, (int I, int J))> OffDiagonal => manifold.entries.Where(entry => entry.Row != entry.Column).Index();

        public override void PrepareTransport(Block<T> end, double fraction = 1)
        {
            for (int lane = 0; lane < Block.Width; lane++)
                rotations[lane] = manifold.Read(end, lane).Cholesky().Factor.Solve(lanes[lane].Frame * Apply(lane, log => Math.Exp(log * fraction / 2)));
        }

        public override void Curvatures(Block<T> curvatures)
        {
            foreach ((int row, (int i, int j)) in OffDiagonal)
                for (int lane = 0; lane < Block.Width; lane++)
                    curvatures.Row(row)[lane] = -Math.Pow(lanes[lane].Logs[i] - lanes[lane].Logs[j], 2) / 4;
        }

        public override void Weigh(Block<T> tangent, Block<T> weights, double flat)
        {
            for (int lane = 0; lane < Block.Width; lane++)
            {
                Matrix<double> q = lanes[lane].Vectors, v = Congruent(q.Transpose(), manifold.Read(tangent, lane, Elementary.Sqrt2));
                v.SetDiagonal(v.Diagonal() * flat);
                foreach ((int row, (int i, int j)) in OffDiagonal)
                    v[j, i] = v[i, j] *= weights.Row(row)[lane];
                manifold.Write(Congruent(q, v), tangent, lane, Elementary.Sqrt2);
            }
        }

        public override void CarryToEnd(Block<T> tangent) => Rotate(tangent, lane => rotations[lane]);

        public override void CarryToStart(Block<T> tangent) => Rotate(tangent, lane => rotations[lane].Transpose());

        protected override void Aim(Block<T> end)
        {
            for (int lane = 0; lane < Block.Width; lane++)
            {
                Matrix<double> frame = manifold.Read(Start, lane).Cholesky().Factor, inverse = frame.Inverse();
                Evd<double> eigen = Congruent(inverse, manifold.Read(end, lane)).Evd(Symmetricity.Symmetric);
                Vector<double> values = eigen.D.Diagonal();
                lanes[lane] = (frame, eigen.EigenVectors, values.PointwiseMaximum(Spd3<T>.Resolution * values.Maximum()).PointwiseLog());
                Length.Row(0)[lane] = lanes[lane].Logs.L2Norm();
            }
        }

        protected override void Launch(Block<T> velocity)
        {
            for (int lane = 0; lane < Block.Width; lane++)
            {
                Evd<double> eigen = manifold.Read(velocity, lane, Elementary.Sqrt2).Evd(Symmetricity.Symmetric);
                lanes[lane] = (manifold.Read(Start, lane).Cholesky().Factor, eigen.EigenVectors, eigen.D.Diagonal());
            }
        }

        protected override void Evaluate(Block<T> fraction, Block<T> point)
        {
            for (int lane = 0; lane < Block.Width; lane++)
            {
                double t = fraction.Row(0)[lane];
                manifold.Write(Congruent(lanes[lane].Frame, Apply(lane, log => Math.Exp(t * log))), point, lane);
            }
        }

        protected override void Differentiate(Block<T> velocity)
        {
            for (int lane = 0; lane < Block.Width; lane++)
                manifold.Write(Apply(lane, log => log), velocity, lane, Elementary.Sqrt2);
        }

        private static Matrix<double> Congruent(Matrix<double> g, Matrix<double> s) => (g * s).TransposeAndMultiply(g);

        /// <summary>Q·diag(f(ℓ))·Qᵀ.</summary>
        private Matrix<double> Apply(int lane, Func<double, double> f) =>
            Congruent(lanes[lane].Vectors, Matrix<double>.Build.DenseOfDiagonalVector(lanes[lane].Logs.Map(f, Zeros.Include)));

        private void Rotate(Block<T> tangent, Func<int, Matrix<double>> rotation)
        {
            for (int lane = 0; lane < Block.Width; lane++)
                manifold.Write(Congruent(rotation(lane), manifold.Read(tangent, lane, Elementary.Sqrt2)), tangent, lane, Elementary.Sqrt2);
        }
    }
}
