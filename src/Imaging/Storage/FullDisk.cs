using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>
/// Words the failure of a full disk. It stays an <see cref="IOException"/> of one line, because callers retry such
/// failures, add a line to them, and send them between processes as text.
/// </summary>
internal static class FullDisk
{
    public const string WayOut = "Free some space there, or write to another disk.";

    private const int NoSpace = 28, LinuxQuota = 122, BsdQuota = 69;
    private const int WindowsDiskFull = unchecked((int)0x80070070), WindowsHandleFull = unchecked((int)0x80070027),
        WindowsQuota = unchecked((int)0x8007050F);

    private static readonly int Quota =
        OperatingSystem.IsWindows() ? WindowsQuota : OperatingSystem.IsLinux() ? LinuxQuota : BsdQuota;

    public static bool Caused(Exception failure) => failure is IOException { HResult: var code }
        && (code is NoSpace or WindowsDiskFull or WindowsHandleFull || code == Quota);

    /// <summary>The failure to write a file. A draft goes by the name of its output.</summary>
    public static IOException At(string path, Exception cause) =>
        new($"{Leftovers.OutputOf(path)} cannot be written: {Describe(cause)}. {WayOut}", cause.HResult);

    public static IOException InScratch(string folder, Exception cause)
    {
        string other = folder != Path.GetTempPath() ? Setting.Scratch.Mention()
            : OperatingSystem.IsWindows() ? "TMP"
            : "TMPDIR";
        return new(
            $"Scratch files in {folder} cannot be written: {Describe(cause)}. " +
            $"Free some space there, or name another folder with {other}.",
            cause.HResult);
    }

    /// <summary>Does something to a file or folder, and names that if the disk is full.</summary>
    public static TResult Guard<TResult>(string path, Func<TResult> write)
    {
        try
        {
            return write();
        }
        catch (IOException failure) when (Caused(failure))
        {
            throw At(path, failure);
        }
    }

    /// <inheritdoc cref="Guard{TResult}"/>
    public static void Guard(string path, Action write) => Guard(path, () =>
    {
        write();
        return true;
    });

    private static string Describe(Exception cause) =>
        cause.HResult == Quota ? "the disk quota is full" : "the disk is full (No space left on device)";
}
