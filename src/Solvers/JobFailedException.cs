namespace Tessera.Solvers;

/// <summary>The job started and could not be finished. The text names the cause, and may mention settings.</summary>
internal sealed class JobFailedException(string text, Exception? cause = null) : Exception(text, cause)
{
    public static JobFailedException OfChangedInput() => new(
        "The input, its mask or its weights have changed since they were first read.\n" +
        "Restore them, or run the job afresh.");

    /// <param name="loss">A sentence that says what was written and could not be read back.</param>
    public static JobFailedException OfLostWrite(string loss) =>
        new($"{loss}\nCheck that its file system shows each machine what the others have written.");
}
