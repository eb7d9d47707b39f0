using System.Text;
using System.Text.Json.Nodes;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>
/// A group's consolidated metadata repeats that of all its members. xarray reads it in place of their folders, so it
/// must follow every change.
/// </summary>
internal static class Consolidation
{
    /// <summary>The file that holds consolidated metadata in Zarr 2.</summary>
    public const string File = ".zmetadata";

    /// <summary>The field of a group's zarr.json that holds consolidated metadata in Zarr 3.</summary>
    public const string Field = "consolidated_metadata";

    /// <summary>The consolidated metadata of a Zarr 2 group, from the folders as they are.</summary>
    public static byte[] Of(IStore store, string folder) => Encoding.UTF8.GetBytes(new JsonObject
    {
        ["zarr_consolidated_format"] = 1,
        ["metadata"] = new JsonObject(EntriesBelow(store, folder, folder)),
    }.ToString());

    /// <summary>Enters a node that has just been written into that of each group above it.</summary>
    public static void Enter(string folder, FileContext context)
    {
        IStore store = context.Store;
        foreach ((ZarrNode group, string name) in ZarrNode.GroupsAbove(folder, context))
        {
            string file = Path.Combine(group.Folder, group.Version == 2 ? File : ZarrMetadata.V3File);
            if (!store.IsFile(file))
                continue;
            JsonObject root = ZarrMetadata.ParseObject(group.Folder, Path.GetFileName(file), store.ReadAll(file));
            if ((group.Version == 2 ? root : root[Field]).At("metadata") is not JsonObject entries)
                continue;
            foreach (string old in entries.Select(entry => entry.Key).ToArray())
            {
                if (old == name || old.StartsWith(name + "/", StringComparison.Ordinal))
                    entries.Remove(old);
            }

            foreach ((string key, JsonNode? value) in EntriesBelow(store, folder, group.Folder))
            {
                bool isOfVersion3 = Path.GetFileName(key) == ZarrMetadata.V3File;
                if (isOfVersion3 == (group.Version == 3))
                    entries[isOfVersion3 ? key[..^(ZarrMetadata.V3File.Length + 1)] : key] = value;
            }

            store.Put(file, Encoding.UTF8.GetBytes(root.ToString()));
        }
    }

    private static IEnumerable<KeyValuePair<string, JsonNode?>> EntriesBelow(
        IStore store, string folder, string root) =>
        store.FilesBelow(folder).Select(file => file.Path)
            .Where(file => Path.GetFileName(file)
                is ZarrMetadata.V2File or ZarrNode.GroupFile or ZarrNode.AttributesFile or ZarrMetadata.V3File)
            .Order(StringComparer.Ordinal)
            .Select(file => KeyValuePair.Create(
                Path.GetRelativePath(root, file).Replace(Path.DirectorySeparatorChar, '/'),
                (JsonNode?)ZarrMetadata.ParseObject(folder, file, store.ReadAll(file))));
}
