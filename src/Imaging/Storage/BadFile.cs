using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>The refusals that all formats share.</summary>
internal static class BadFile
{
    public static InputException Corrupt(string path, string symptom, Exception? cause = null) =>
        new($"{path} is truncated or corrupt: {symptom}.\nCopy or export the file again.", cause);

    /// <summary>A field that would change what the numbers mean, and that is not followed.</summary>
    public static InputException Unsupported(string path, string what, string wayOut, Exception? cause = null) =>
        new($"{path} uses {what.ReplaceLineEndings(" ")}, which is not supported.\n{wayOut}", cause);

    public static void CheckLength(string path, long declared, long actual)
    {
        if (declared != actual)
            throw Corrupt(path, $"its header declares {declared:N0} bytes, but it holds {actual:N0}");
    }
}
