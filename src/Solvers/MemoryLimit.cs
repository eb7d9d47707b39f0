namespace Tessera.Solvers;

/// <summary>What the limit on a process's resident memory allows, apart from its tiles.</summary>
internal static class MemoryLimit
{
    /// <summary>The bytes of .NET, the actors, compiled code and garbage, without and with a network.</summary>
    public const long Process = 160_000_000, ProcessInCluster = 200_000_000;

    /// <summary>
    /// A busy thread takes up to this much for its stack, its heap in the C library, its pooled buffers and its
    /// garbage, or for one box of a map stage.
    /// </summary>
    private const long BytesPerThread = 20_000_000;

    /// <summary>Returns the number of compute threads that a process starts, of those that are wanted.</summary>
    public static int ThreadsWithin(long memory, int wanted, bool inCluster = false) =>
        (int)Math.Clamp((memory - (inCluster ? ProcessInCluster : Process)) / BytesPerThread, 1, wanted);

    /// <summary>Refuses a step that holds more than the process has room for.</summary>
    /// <param name="memory">The limit.</param>
    /// <param name="bytes">What the step holds.</param>
    /// <param name="step">The subject of the error's sentence.</param>
    /// <param name="wayOut">What the user can do besides raising the limit.</param>
    /// <exception cref="InputException">The step does not fit.</exception>
    public static void Require(long memory, double bytes, string step, string wayOut)
    {
        const double mebibyte = 1 << 20;
        if (Process + bytes > memory)
        {
            throw new InputException(
                $"A process may use {Math.Floor(memory / mebibyte)}M, and {step} needs " +
                $"{Math.Ceiling((Process + bytes) / mebibyte)}M.\nRaise {Setting.Memory.Mention()}, or {wayOut}.");
        }
    }
}
