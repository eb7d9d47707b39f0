namespace Tessera.Imaging.Storage;

/// <summary>The slots of a staging file have whole pages each, so that several machines may write at once.</summary>
internal static class Slots
{
    private const int Page = 1 << 16;

    /// <summary>The distance from one slot to the next. It leaves at least one byte after the content.</summary>
    public static long PitchFor(int contentBytes) => (contentBytes / Page + 1L) * Page;
}
