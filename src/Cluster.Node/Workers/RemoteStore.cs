using System.Collections;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;

namespace Tessera.Node.Workers;

/// <summary>
/// The coordinator's files, for a node that cannot see them. Each call waits for the coordinator's reply.
/// </summary>
/// <param name="ask">Carries a request to the coordinator.</param>
/// <param name="local">The scratch space in which the pages of open files are kept, or null to keep none.</param>
internal sealed class RemoteStore(Func<FileRequest, FileReply> ask, FileContext? local) : IStore
{
    /// <summary>Reads are rounded to pages, since a tile's rows are many short ranges. A request has several.</summary>
    private const int Page = 1 << 18, PagesAtOnce = 8;

    private bool Caches => local is not null;

    public StoreEntry? Find(string path) => Ask(new(FileOperation.Find, path)).Entries is [var entry] ? entry : null;

    public IEnumerable<StoreEntry> List(string folder) => Ask(new(FileOperation.List, folder)).Entries;

    public ByteStore OpenRead(string path) =>
        new RemoteFile(this, path, Find(path)?.Length ?? throw new FileNotFoundException($"{path} does not exist."));

    public ByteStore OpenWrite(string path, bool create)
    {
        if (create)
            Ask(new(FileOperation.Create, path));
        return OpenRead(path);
    }

    public void Put(string path, ReadOnlySpan<byte> bytes) => throw OnlyDrafts();

    public void CreateFolder(string path) => Ask(new(FileOperation.CreateFolder, path));

    public void Delete(string path) => throw OnlyDrafts();

    private static NotSupportedException OnlyDrafts() =>
        new("A node only writes into drafts. The coordinator commits and deletes files.");

    private FileReply Ask(FileRequest request) =>
        ask(request) is var reply && reply.Error.Length == 0 ? reply : throw new IOException(reply.Error);

    private ByteStore NewCache(long length) => local!.Take(length, isSparse: true);

    /// <summary>Each page is fetched once. No caller reads what it has written through the same open file.</summary>
    private sealed class RemoteFile(RemoteStore store, string path, long length) : ByteStore
    {
        private readonly BitArray cached = new((int)(length / Page + 1));
        private ByteStore? cache;

        public override long Length => length;

        public override Span<byte> Fetch(long offset, Span<byte> buffer)
        {
            if (!store.Caches)
                return store.Ask(new(FileOperation.Read, path, offset, buffer.Length)).Bytes;
            lock (cached)
            {
                cache ??= store.NewCache(length);
                for (long page = offset / Page, end = offset + buffer.Length; page * Page < end; page++)
                {
                    long start = page * Page, stop = start;
                    while (stop < Math.Min(end, start + PagesAtOnce * Page) && !cached[(int)(stop / Page)])
                        stop += Page;
                    if (stop == start)
                        continue;
                    int count = (int)(Math.Min(stop, length) - start);
                    cache.Write(start, store.Ask(new(FileOperation.Read, path, start, count)).Bytes);
                    for (long fetched = page; fetched < stop / Page; fetched++)
                        cached[(int)fetched] = true;
                }
            }

            return cache.Fetch(offset, buffer);
        }

        public override void Write(long offset, ReadOnlySpan<byte> bytes)
        {
            for (int done = 0; done < bytes.Length; done += PagesAtOnce * Page)
            {
                byte[] part = [.. bytes.Slice(done, Math.Min(PagesAtOnce * Page, bytes.Length - done))];
                store.Ask(new(FileOperation.Write, path, offset + done) { Bytes = part });
            }
        }

        public override void Flush() => store.Ask(new(FileOperation.Flush, path));

        public override void Dispose() => cache?.Dispose();
    }
}
