using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>What formats do with files, in terms of the few operations of an <see cref="IStore"/>.</summary>
internal static class StoreExtensions
{
    private const int CopyBytes = 1 << 20;

    public static bool Exists(this IStore store, string path) => Probe(store, path) is not null;

    public static bool IsFile(this IStore store, string path) => Probe(store, path) is { IsFolder: false };

    public static bool IsFolder(this IStore store, string path) => Probe(store, path) is { IsFolder: true };

    /// <summary>Opens a file that the user has named, and refuses one that cannot be read.</summary>
    public static ByteStore OpenInput(this IStore store, string path)
    {
        try
        {
            return new Input(path, store.OpenRead(path));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw store.IsFolder(path) ? new InputException($"{path} is a directory. Name a file.")
                : e is FileNotFoundException or DirectoryNotFoundException
                ? new InputException($"{path} does not exist. Check the name and the folder.", e)
                : Unreadable(path, e);
        }
    }

    public static byte[] ReadAll(this IStore store, string path)
    {
        using ByteStore file = store.OpenRead(path);
        return file.Head(checked((int)file.Length));
    }

    /// <summary>Lists the files in a folder and in all folders below it, in any order.</summary>
    public static IEnumerable<StoreEntry> FilesBelow(this IStore store, string folder) =>
        store.List(folder).SelectMany(entry => entry.IsFolder ? store.FilesBelow(entry.Path) : [entry]);

    /// <summary>Creates a file of zeros, which take no room until they are overwritten.</summary>
    public static void CreateSparse(this IStore store, string path, long length)
    {
        using ByteStore file = store.OpenWrite(path, create: true);
        if (length > 0)
            file.Write(length - 1, [0]);
    }

    /// <summary>
    /// Writes and flushes a file in place. That is enough in a draft, which nobody reads before it is complete, and
    /// saves the rename of <see cref="IStore.Put"/>.
    /// </summary>
    public static void WriteDurably(this IStore store, string path, ReadOnlySpan<byte> bytes)
    {
        using ByteStore file = store.OpenWrite(path, create: true);
        file.Write(0, bytes);
        file.Flush();
    }

    /// <summary>Writes and flushes a copy of other bytes, of any length.</summary>
    public static void WriteDurably(this IStore store, string path, ByteStore content)
    {
        using ByteStore file = store.OpenWrite(path, create: true);
        var buffer = new byte[Math.Min(CopyBytes, content.Length)];
        for (long done = 0; done < content.Length; done += buffer.Length)
        {
            int count = (int)Math.Min(buffer.Length, content.Length - done);
            file.Write(done, content.Fetch(done, buffer.AsSpan(0, count)));
        }

        file.Flush();
    }

    /// <summary>
    /// An entry that the user may not look at counts as absent. Any other failure is refused, because a lost connection
    /// must not make a reader pass over a sidecar.
    /// </summary>
    private static StoreEntry? Probe(IStore store, string path)
    {
        try
        {
            return store.Find(path);
        }
        catch (UnauthorizedAccessException)
        {
            return null;
        }
        catch (IOException e)
        {
            throw Unreadable(path, e);
        }
    }

    private static InputException Unreadable(string path, Exception cause) =>
        new($"{path} cannot be read: {cause.Message}\nName an ordinary file that you may read.", cause);

    /// <summary>Marks the bytes of any store as an input's own, and refuses an input that shrinks.</summary>
    private sealed class Input(string path, ByteStore file) : ByteStore
    {
        public override long Length => file.Length;

        public override bool IsInput => true;

        public override Span<byte> Fetch(long offset, Span<byte> buffer)
        {
            try
            {
                // Some readers rely on finding the bytes in their own buffer, although a store may lend its own.
                Span<byte> fetched = file.Fetch(offset, buffer);
                if (fetched != buffer)
                    fetched.CopyTo(buffer);
                return buffer;
            }
            catch (EndOfStreamException e)
            {
                throw new InputException(
                    $"{path} became shorter while it was being read. Run again when nothing is writing to it.", e);
            }
        }

        public override void Write(long offset, ReadOnlySpan<byte> bytes) => throw new NotSupportedException();

        public override void Dispose() => file.Dispose();
    }
}
