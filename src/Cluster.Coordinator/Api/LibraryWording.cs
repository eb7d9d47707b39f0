using Tessera.Solvers;

namespace Tessera;

/// <summary>Names settings by the properties and parameters of the library.</summary>
internal sealed class LibraryWording : Wording
{
    public static LibraryWording Instance { get; } = new();

    /// <summary>Returns the exception that the library's caller should see, or null if it is the same.</summary>
    public static Exception? Translated(Exception failure) => Instance.Of(failure) switch
    {
        var message when failure is InputException => new ArgumentException(message, failure),
        var message when message != failure.Message => new JobFailedException(message, failure),
        _ => null,
    };

    public static TResult Translating<TResult>(Func<TResult> run)
    {
        try
        {
            return run();
        }
        catch (Exception failure) when (Translated(failure) is { } translated)
        {
            throw translated;
        }
    }

    public static void CheckRanges(double? alpha, double? tolerance, int? iterations, int? threads)
    {
        if (!(alpha is null or (>= 0 and < double.PositiveInfinity)) || !(tolerance is null or >= 0)
            || iterations < 0 || threads < 1)
            throw new ArgumentException("Alpha, Tolerance and Iterations must be 0 or more, and Threads 1 or more.");
    }

    protected override string Name(Setting setting) => setting switch
    {
        _ when (typeof(RestoreOptions).GetProperty($"{setting}") ?? typeof(ClusterOptions).GetProperty($"{setting}"))
            is { } property => property.Name,
        Setting.Listen or Setting.Join => nameof(ClusterOptions.Coordinator),
        Setting.Kernel => "kernel",
        Setting.Bvals => "gradients.BValues",
        Setting.Bvecs => "gradients.BVectors",
        Setting.ConvertTo => "the convert command",
        _ => $"the command's {Words(setting, ' ')} option",
    };
}
