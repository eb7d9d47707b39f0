namespace Tessera.Solvers;

/// <summary>The job started and could not be finished. The text names the cause, and may mention settings.</summary>
internal sealed class JobFailedException(string text, Exception? cause = null) : Exception(text, cause)
{
    public static JobFailedException OfChangedInput() => new(
        "The input, its mask or its weights have changed since they were first read.\n" +
        "Restore them, or run the job afresh.");
}
