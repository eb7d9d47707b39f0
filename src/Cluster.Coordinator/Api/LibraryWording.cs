using Tessera.Solvers;

namespace Tessera;

/// <summary>Puts a refusal in the library's words, which name the properties of its options.</summary>
internal static class LibraryWording
{
    public static string Of(Refusal refusal) => refusal switch
    {
        Refusal.BadValue bad => $"{bad.Setting} cannot be \"{bad.Given}\". It takes {bad.Expected}.",
        Refusal.Unfit unfit => $"{unfit.Setting} \"{unfit.Chosen}\" {unfit.Reason}.",

        Refusal.Idle idle => $"{idle.Setting} has no effect with {idle.Owner} \"{idle.Chosen}\". It has with {string.Join(", ", idle.Alternatives)}.",
        Refusal.Clash clash => $"{clash.First} and {clash.Second} do not combine.",
        _ => throw new ArgumentOutOfRangeException(nameof(refusal), refusal, "It has no wording."),
    };

    /// <summary>Null unless it is a refusal.</summary>
    public static ArgumentException? Translated(Exception failure) => failure switch
    {
        InputException => new(failure.Message, failure),
        RefusalException refused => new(Of(refused.Refusal), failure),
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
        if (!(alpha is null or (>= 0 and < double.PositiveInfinity)) || !(tolerance is null or >= 0) || iterations < 0 || threads < 1)
            throw new ArgumentException("Alpha, Tolerance and Iterations must be 0 or more, and Threads 1 or more.");
    }
}
