// Denoises a 64×64 image of angles: two plateaus, one of them across ±π.
using Tessera;

var random = new Random(1);
double[] truth = [.. Enumerable.Range(0, 64 * 64).Select(pixel => pixel % 64 < 32 ? 3.1 : 1.5)];
double[] noisy = [.. truth.Select(angle => Math.IEEERemainder(angle + random.NextDouble() - 0.5, Math.Tau))];

using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(1));
var progress = new Progress<DenoiseProgress>(round => Console.WriteLine($"iteration {round.Iteration}: energy {round.Energy:f3}"));
var denoiser = new Denoiser("circle") { Options = new DenoiseOptions { Tolerance = 1e-3 } };
DenoiseResult result = await denoiser.RunAsync(noisy, [64, 64], progress, timeout.Token);

double Error(double[] image) => image.Zip(truth, (a, b) => Math.Abs(Math.IEEERemainder(a - b, Math.Tau))).Average();
Console.WriteLine($"With alpha {result.Alpha}, the mean error fell from {Error(noisy):f3} to {Error(result.Values):f3}.");
return Error(result.Values) < Error(noisy) / 4 ? 0 : 1;
