namespace Tessera.Node.Checkpoints;

/// <summary>A network file system fails now and then, and that says nothing of a file's content.</summary>
internal static class Patience
{
    private const int Tries = 4;
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(200);

    public static bool IsReadError(Exception failure) => failure is IOException or UnauthorizedAccessException;

    /// <summary>Tries again after a read error, with growing pauses, and then lets it through.</summary>
    public static TResult Read<TResult>(Func<TResult> read, Action<TimeSpan>? pause = null)
    {
        for (int tried = 1; ; tried++)
        {
            try
            {
                return read();
            }
            catch (Exception failure) when (tried < Tries && IsReadError(failure))
            {
                (pause ?? Thread.Sleep)(FirstPause * (1 << tried - 1));
            }
        }
    }
}
