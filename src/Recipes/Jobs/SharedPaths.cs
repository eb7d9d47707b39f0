using Tessera.Imaging.Storage;

namespace Tessera.Recipes.Jobs;

/// <summary>Tells whether a process sees the coordinator's files in a store of its own.</summary>
internal static class SharedPaths
{
    /// <summary>Whether these files have this stamp here, and the process may read them.</summary>
    public static bool HasSameFiles(this IStore store, string[] paths, ulong? stamp) =>
        stamp is not null && FileStamp.Of(store, paths) == stamp && paths.All(store.CanRead);

    /// <summary>
    /// This store if the path can be used in it, and otherwise the coordinator's. The path has a name that cannot be
    /// guessed, so finding it proves that both processes have the same file system there.
    /// </summary>
    public static IStore Or(this IStore store, IStore? coordinator, string path, bool writes) =>
        coordinator is null || (writes ? store.CanWrite(path) : store.CanRead(path)) ? store : coordinator;

    public static bool CanRead(this IStore store, string path) => Try(store, path, isFolder =>
    {
        if (!isFolder)
            store.OpenRead(path).Dispose();
    });

    private static bool CanWrite(this IStore store, string path) => Try(store, path, isFolder =>
    {
        string file = isFolder ? Path.Combine(path, $".probe-{Guid.NewGuid():N}") : path;
        store.OpenWrite(file, create: isFolder).Dispose();
        if (isFolder)
            store.Delete(file);
    });

    private static bool Try(IStore store, string path, Action<bool> use)
    {
        try
        {
            if (store.Find(path) is not { } entry)
                return false;
            use(entry.IsFolder);
            return true;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
