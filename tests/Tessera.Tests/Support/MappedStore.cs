using Tessera.Imaging.Storage;

namespace Tessera.Tests.Support;

/// <summary>
/// Shows a folder under a path that does not exist, so that code which bypasses the store fails. It shares no code with
/// <see cref="LocalStore"/>, and it lends its own buffers, as a store with a cache would.
/// </summary>
internal sealed class MappedStore(string folder) : IStore
{
    private const string Root = "/nowhere/";

    public static string PathOf(string name) => Root + name;

    public StoreEntry? Find(string path) =>
        Directory.Exists(Real(path)) ? new StoreEntry(path, IsFolder: true, 0, 0)
        : new FileInfo(Real(path)) is { Exists: true } file
        ? new StoreEntry(path, IsFolder: false, file.Length, file.LastWriteTimeUtc.Ticks)
        : null;

    public IEnumerable<StoreEntry> List(string path) => Directory.GetFileSystemEntries(Real(path))
        .OrderDescending(StringComparer.Ordinal)
        .Select(child => Find(Path.Combine(path, Path.GetFileName(child))).Value);

    public ByteStore OpenRead(string path) => new Bytes(Real(path), FileMode.Open, FileAccess.Read);

    public ByteStore OpenWrite(string path, bool create) =>
        new Bytes(Real(path), create ? FileMode.Create : FileMode.Open, FileAccess.Write);

    public void Put(string path, ReadOnlySpan<byte> bytes) => File.WriteAllBytes(Real(path), bytes);

    public void CreateFolder(string path) => Directory.CreateDirectory(Real(path));

    public void Delete(string path) => SideFolder.Remove(Real(path));

    private string Real(string path) => (path.Replace('\\', '/') + "/").StartsWith(Root, StringComparison.Ordinal)
        ? Path.Join(folder, path[(Root.Length - 1)..])
        : throw new InvalidOperationException($"{path} lies outside the store.");

    private sealed class Bytes(string path, FileMode mode, FileAccess access) : ByteStore
    {
        private readonly FileStream file = new(path, mode, access, FileShare.ReadWrite, bufferSize: 0);

        public override long Length => file.Length;

        public override Span<byte> Fetch(long offset, Span<byte> buffer)
        {
            var own = new byte[buffer.Length];
            return RandomAccess.Read(file.SafeFileHandle, own, offset) == own.Length
                ? own
                : throw new EndOfStreamException();
        }

        public override void Write(long offset, ReadOnlySpan<byte> bytes) =>
            RandomAccess.Write(file.SafeFileHandle, bytes, offset);

        public override void Dispose() => file.Dispose();
    }
}
