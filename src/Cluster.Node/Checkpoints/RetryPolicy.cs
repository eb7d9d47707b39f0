namespace Tessera.Node.Checkpoints;

/// <summary>Retries reads, since a network file system fails now and then even though the file is intact.</summary>
internal static class RetryPolicy
{
    private const int Tries = 4;
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(200);

    public static bool IsStorageError(Exception failure) => failure is IOException or UnauthorizedAccessException;

    /// <summary>Doubles the pause after each storage error, and throws the last one.</summary>
    public static TResult Read<TResult>(Func<TResult> read, Action<TimeSpan>? pause = null)
    {
        for (int tried = 1; ; tried++)
        {
            try
            {
                return read();
            }
            catch (Exception failure) when (tried < Tries && IsStorageError(failure))
            {
                (pause ?? Thread.Sleep)(FirstPause * (1 << tried - 1));
            }
        }
    }
}
