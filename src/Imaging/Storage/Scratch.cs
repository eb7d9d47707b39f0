namespace Tessera.Imaging.Storage;

/// <summary>
/// Where readers and writers keep what they unpack. It is set for a whole command or job, and each takes the one
/// that is current when it is opened.
/// </summary>
/// <param name="Folder">For files, which have no name, and so end with their process.</param>
/// <param name="Memory">All that the process may use.</param>
internal sealed record Scratch(string Folder, long Memory = long.MaxValue)
{
    public const long MostInMemory = 64 << 20;

    private static readonly AsyncLocal<Scratch?> Chosen = new();

    public static Scratch Current
    {
        get => Chosen.Value ?? new Scratch(Path.GetTempPath());
        set => Chosen.Value = value;
    }

    /// <summary>Whether files are read more than once, so that their chunks are worth keeping unpacked.</summary>
    public bool KeepsChunks { get; init; }

    /// <summary>The user's interrupt, for the long steps of opening a file.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>The most that one reader or writer holds in memory. Files are not mapped: that counts as resident.</summary>
    public long InMemory => Math.Min(MostInMemory, Memory / 64);

    /// <summary>For a pass over an image in boxes, each of which takes some tens of megabytes.</summary>
    public int Threads => (int)Math.Clamp(Memory / (160 << 20), 1, Environment.ProcessorCount);

    public long FreeBytes => Directory.Exists(Folder) ? new DriveInfo(Path.GetFullPath(Folder)).AvailableFreeSpace : 0;

    /// <summary>Zeros, in memory if they are few. Unless they are sparse, their room on disk is taken at once.</summary>
    public ByteStore Take(long length, bool isSparse = false) =>
        length <= InMemory ? ByteStore.Of(new byte[length]) : FileStore.CreateScratch(length, Folder, isSparse);
}
