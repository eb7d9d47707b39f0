using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera;

/// <summary>
/// Denoises arrays in this process, with the numbers that <c>tessera denoise</c> gives for the same array in a .npy
/// file under the same recipe. The recipe is plain unless the options name another.
/// </summary>
public sealed class Denoiser
{
    private readonly ValueKind? kind;
    private readonly IManifold? custom;

    /// <summary>Creates a denoiser for values on a built-in manifold.</summary>
    /// <param name="manifold">The manifold's name, such as "spd", "circle" or "sphere".</param>
    /// <exception cref="ArgumentException">No manifold has that name.</exception>
    public Denoiser(string manifold)
    {
        ArgumentNullException.ThrowIfNull(manifold);
        try
        {
            kind = ValueKind.Named(manifold);
        }
        catch (InputException refused)
        {
            throw new ArgumentException(LibraryWording.Instance.Of(refused), nameof(manifold));
        }
    }

    /// <summary>
    /// Creates a denoiser for values on a manifold of your own. The second-order and wavelet regularisers are refused,
    /// because they need its curvature.
    /// </summary>
    /// <param name="manifold">The manifold, whose coordinates are the arrays' last axis.</param>
    public Denoiser(IManifold manifold)
    {
        ArgumentNullException.ThrowIfNull(manifold);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(
            Math.Min(manifold.Coordinates, manifold.Dimension), nameof(manifold));
        custom = manifold;
    }

    /// <summary>The model, and when to stop.</summary>
    public DenoiseOptions Options { get; init; } = new();

    /// <summary>Restores an array. A voxel that is not finite has no data, and comes back as it was.</summary>
    /// <param name="values">The values in C order. They are not changed.</param>
    /// <param name="shape">One to three axes of the grid, and then those of a value.</param>
    /// <param name="progress">The receiver of the iteration and the energy after each round.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>A new array, and how the run ended.</returns>
    /// <exception cref="ArgumentException">The values, the shape and the options do not go together.</exception>
    public async Task<DenoiseResult> RunAsync(
        ReadOnlyMemory<double> values,
        IReadOnlyList<int> shape,
        IProgress<DenoiseProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArrayInfo info = ImageData.Checked(shape, values.Length, NumberType.Float64);
        LibraryWording.CheckRanges(Options.Alpha, Options.Tolerance, Options.Iterations, Options.Threads);
        try
        {
            using ManifoldRegistration? registration = custom is null
                ? null
                : new ManifoldRegistration(custom, FirstPoint(values.Span, custom.Coordinates));
            int threads = Options.Threads ?? Environment.ProcessorCount;
            var array = MemoryArray.Of("The array", values, info, FileContext.Local with { Threads = threads });
            using var image = new ManifoldImage(
                array, new ImageOptions { Spacing = Options.Spacing }, kind ?? ValueKind.Of(registration!.Spec));
            return await Runtime.OnOwnThread(() => Solve(array, image, new LibraryObserver(progress), cancellation))
                .ConfigureAwait(false);
        }
        catch (Exception refusal) when (LibraryWording.Translated(refusal) is { } translated)
        {
            throw translated;
        }
    }

    private static double[] FirstPoint(ReadOnlySpan<double> values, int coordinates)
    {
        for (; values.Length >= coordinates; values = values[coordinates..])
        {
            if (values[..coordinates].ToArray() is var point && Array.TrueForAll(point, double.IsFinite))
                return point;
        }

        throw new InputException($"The array has no finite point of {coordinates} numbers.");
    }

    private DenoiseResult Solve(
        MemoryArray array, ManifoldImage image, LibraryObserver observer, CancellationToken cancellation)
    {
        var spec = new JobSpec(Operation.Denoise, new InputSpec(array.Path, image.Options), Target: "")
        {
            Recipe = (RecipeCatalog.Named(Options.Recipe) ?? RecipeCatalog.Plain).Name,
            Data = Options.Data,
            Regularizer = new RegularizerChoice(Options.Regularizer, Options.Alpha ?? 1),
            ChoosesAlpha = Options.Alpha is null,
            Iterations = Options.Iterations,
            Tolerance = Options.Tolerance,
        };
        using var runtime = new LocalRuntime(array.Context.Threads);
        JobResult result = runtime.Run(spec, observer, cancellation, image);
        return new DenoiseResult(array.Copy, result, [.. observer.Warnings]);
    }
}
