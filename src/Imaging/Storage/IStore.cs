namespace Tessera.Imaging.Storage;

/// <summary>A file or folder in a store. Links are followed.</summary>
/// <param name="Path">The path as it was asked for, or the listed folder combined with the entry's name.</param>
/// <param name="IsFolder">Whether it is a folder.</param>
/// <param name="Length">A file's length in bytes.</param>
/// <param name="Modified">The time of its last change, in UTC ticks.</param>
internal readonly record struct StoreEntry(string Path, bool IsFolder, long Length, long Modified);

/// <summary>
/// The place where files lie. Formats reach files only through a store, so they also work in a process that cannot see
/// the files itself. Several threads may use a store at once. It fails with an <see cref="IOException"/> or an
/// <see cref="UnauthorizedAccessException"/>, which <see cref="StoreExtensions"/> turns into refusals.
/// </summary>
internal interface IStore
{
    /// <summary>Returns null only if the entry is surely absent, and throws if that cannot be told.</summary>
    StoreEntry? Find(string path);

    /// <summary>Lists the direct children of a folder, in any order.</summary>
    IEnumerable<StoreEntry> List(string folder);

    /// <summary>Opens a file to fetch ranges of it. Others may still write or delete the file.</summary>
    ByteStore OpenRead(string path);

    /// <summary>Opens a file to write in place. A write beyond its end extends it.</summary>
    /// <param name="path">The file, whose folder must exist.</param>
    /// <param name="create">True makes or truncates the file. False never creates it.</param>
    ByteStore OpenWrite(string path, bool create);

    /// <summary>Writes a file so that it appears whole and durable, or not at all.</summary>
    void Put(string path, ReadOnlySpan<byte> bytes);

    /// <summary>Creates a folder and any missing folders above it. It may exist already.</summary>
    void CreateFolder(string path);

    /// <summary>Deletes a file or a folder tree. It may be absent.</summary>
    void Delete(string path);
}
