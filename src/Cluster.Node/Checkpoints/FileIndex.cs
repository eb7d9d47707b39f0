using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;

namespace Tessera.Node.Checkpoints;

/// <summary>
/// The list of sections that ends a checkpoint file. It keeps the manifest as short as the node list.
/// </summary>
internal static class FileIndex
{
    /// <summary>Writes the index behind the sections, and waits until the file has reached the disk.</summary>
    public static CheckpointFile Append(ByteStore file, string path, TileSection[] sections)
    {
        (Box bounds, long end) = (sections[0].Box, 0);
        foreach (TileSection section in sections)
            (bounds, end) = (bounds.Union(section.Box), Math.Max(end, section.Offset + section.Length));
        TileSection index =
            TileSection.Write(file, bounds, end, stream => stream.Write(MemoryMarshal.AsBytes(sections.AsSpan())));
        file.Flush();
        return new CheckpointFile(Path.GetFileName(path), bounds, sections.Length, end, index.Checksum);
    }

    /// <exception cref="InvalidDataException">The index is corrupt.</exception>
    public static TileSection[] Read(IStore store, string path, CheckpointFile file)
    {
        var sections = new TileSection[file.Tiles];
        long length = (long)file.Tiles * Unsafe.SizeOf<TileSection>();
        string? damage = new TileSection(file.Bounds, file.IndexOffset, length, file.IndexChecksum)
            .Read(store, path, stream => stream.ReadExactly(MemoryMarshal.AsBytes(sections.AsSpan())));
        return damage is null ? sections : throw new InvalidDataException(damage);
    }
}
