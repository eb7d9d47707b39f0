// The two eigenvalue examples of Celledoni, Eidnes, Owren and Ringholm,
// "Dissipative numerical schemes on Riemannian manifolds with applications to gradient flows".
using MathNet.Numerics.LinearAlgebra;
using Tessera.Solvers;

const int m = 20;
var random = new Random(1);
Matrix<double> identity = Matrix<double>.Build.DenseIdentity(m), half = Matrix<double>.Build.Dense(m, m, (_, _) => random.NextDouble() - 0.5);
Matrix<double> a = half + half.Transpose();
Vector<double> exact = a.Evd(Symmetricity.Symmetric).D.Diagonal();

// The Rayleigh quotient on the sphere. The basis at u is that of the reflection which takes the first axis to ±u.
Vector<double> OnSphere(Vector<double> u, double[] step)
{
    Vector<double> v = Vector<double>.Build.Dense([0, .. step]), mirror = u + Math.CopySign(1, u[0]) * identity.Row(0);
    return (u + v - 2 * (mirror * v) / (mirror * mirror) * mirror).Normalize(2);
}

Vector<double> lowest = DiscreteGradient.Descend(u => u * (a * u), identity.Row(0), m - 1, OnSphere, _ => 0.5).ElementAt(200);
double rayleighError = Math.Abs(lowest * (a * lowest) - exact[0]);
Console.WriteLine($"Rayleigh quotient: the smallest eigenvalue is {lowest * (a * lowest):f10}, off by {rayleighError:0.0e0}");

// The Brockett flow on SO(m) lowers tr(D·Q·A·Qᵀ), with the Cayley retraction.
(int Row, int Column)[] planes = [.. Enumerable.Range(0, m).SelectMany(i => Enumerable.Range(0, i), (i, j) => (i, j))];
Matrix<double> Cayley(Matrix<double> q, double[] step)
{
    Matrix<double> b = Matrix<double>.Build.Dense(m, m);
    foreach (((int row, int column), double size) in planes.Zip(step))
        (b[row, column], b[column, row]) = (size / Math.Sqrt(8), -size / Math.Sqrt(8));
    return (identity - b).Solve((identity + b) * q);
}

Vector<double> Diagonal(Matrix<double> q) => (q * a).PointwiseMultiply(q).RowSums();
Vector<double> falling = Vector<double>.Build.Dense(m, i => m - i);

// Each time step suits the coordinates of one curvature, so they take turns.
Matrix<double> rotation =
    DiscreteGradient.Descend(q => falling * Diagonal(q), identity, planes.Length, Cayley, sweep => Math.Pow(3, 3 - sweep % 7)).ElementAt(84);
double brockettError = (Diagonal(rotation) - exact).InfinityNorm();
Console.WriteLine($"Brockett flow: all {m} eigenvalues, off by at most {brockettError:0.0e0}");
return Math.Max(rayleighError, brockettError) < 1e-8 ? 0 : 1;
