// Denoises a signal of class probabilities, with a manifold that Tessera does not have.
using Tessera;
using Tessera.Solvers;

var random = new Random(1);
double[][] truth = [.. Enumerable.Range(0, 300).Select(i => i < 150 ? (double[])[0.7, 0.2, 0.1] : [0.1, 0.3, 0.6])];
double[] noisy = [.. truth.Select(p => p.Select(share => share * (0.5 + random.NextDouble())).ToArray()).SelectMany(p => p.Select(share => share / p.Sum()))];

DenoiseResult result = await new Denoiser(new Simplex(3)).RunAsync(noisy, [300, 3]);

double Error(double[] signal) => signal.Zip(truth.SelectMany(p => p), (a, b) => Math.Abs(a - b)).Average();
Console.WriteLine($"With alpha {result.Alpha}, the mean error fell from {Error(noisy):f4} to {Error(result.Values):f4}.");
return Error(result.Values) < Error(noisy) / 3 ? 0 : 1;

/// <summary>Probabilities under the Fisher–Rao metric, up to a factor. Their square roots lie on the unit sphere, where the tangent vectors live.</summary>
internal sealed class Simplex(int classes) : IManifold
{
    public int Coordinates => classes;

    public int Dimension => classes - 1;

    public void Log(ReadOnlySpan<double> start, ReadOnlySpan<double> target, Span<double> velocity)
    {
        (double[] x, double[] y) = (Roots(start), Roots(target));
        double[] across = Combine(1, y, -Dot(x, y), x);
        double sine = Math.Sqrt(Dot(across, across));
        Combine(sine == 0 ? 0 : Math.Atan2(sine, Dot(x, y)) / sine, across, 0, x).CopyTo(velocity);
    }

    public void Exp(ReadOnlySpan<double> start, ReadOnlySpan<double> velocity, Span<double> target)
    {
        double[] x = Roots(start), v = Combine(1, [.. velocity], -Dot(x, [.. velocity]), x);
        double angle = Math.Sqrt(Dot(v, v));
        double[] y = Combine(Math.Cos(angle), x, angle == 0 ? 0 : Math.Sin(angle) / angle, v);
        for (int i = 0; i < classes; i++)
            target[i] = y[i] * y[i] / Dot(y, y);
    }

    public void Transport(ReadOnlySpan<double> start, ReadOnlySpan<double> target, Span<double> vector)
    {
        (double[] x, double[] y) = (Roots(start), Roots(target));
        Combine(1, [.. vector], -Dot(y, [.. vector]) / (1 + Dot(x, y)), Combine(1, x, 1, y)).CopyTo(vector);
    }

    private static double[] Roots(ReadOnlySpan<double> p) => Array.ConvertAll(p.ToArray(), Math.Sqrt);

    private static double Dot(double[] a, double[] b) => a.Zip(b, (p, q) => p * q).Sum();

    private static double[] Combine(double s, double[] a, double t, double[] b) => [.. a.Zip(b, (p, q) => s * p + t * q)];
}
