namespace Tessera.Imaging.Storage;

/// <summary>What readers and writers may use: the store with their files, scratch space, memory and threads.</summary>
internal sealed record FileContext(IStore Store)
{
    public const long MostInMemory = 64 << 20;

    /// <summary>This machine's files and all its cores, without a limit on memory.</summary>
    public static FileContext Local => new(new LocalStore());

    /// <summary>A local folder for what is unpacked. The files have no name, so they end with their process.</summary>
    public string ScratchFolder { get; init; } = Path.GetTempPath();

    /// <summary>The bytes that the whole process may use.</summary>
    public long Memory { get; init; } = long.MaxValue;

    /// <summary>No parallel loop takes more threads than this.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Whether files are read more than once, so that their chunks are worth keeping unpacked.</summary>
    public bool KeepsChunks { get; init; }

    /// <summary>The user's interrupt, for the long steps of opening or saving a file.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>The most that one reader or writer holds. Files are not mapped, as that counts as resident.</summary>
    public long InMemory => Math.Min(MostInMemory, Memory / 64);

    /// <summary>The threads for a pass over an image in boxes, each of which takes some tens of megabytes.</summary>
    public int ThreadsWithinMemory => (int)Math.Clamp(Memory / (160 << 20), 1, Threads);

    public long FreeBytes =>
        Directory.Exists(ScratchFolder) ? new DriveInfo(Path.GetFullPath(ScratchFolder)).AvailableFreeSpace : 0;

    /// <summary>Zeros, in memory if they are few. Unless sparse, they take their room on disk at once.</summary>
    public ByteStore Take(long length, bool isSparse = false) => length <= InMemory
        ? ByteStore.Of(new byte[length])
        : FileStore.CreateScratch(length, ScratchFolder, isSparse, cause => FullDisk.InScratch(ScratchFolder, cause));

    /// <summary>The room on disk that <see cref="Take"/> uses for so many bytes.</summary>
    public long OnDisk(long length) => length <= InMemory ? 0 : length;
}
