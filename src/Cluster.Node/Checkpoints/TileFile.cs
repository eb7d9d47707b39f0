using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Checkpoints;

/// <summary>
/// One tile's file in a checkpoint. It has a byte for each voxel of the tile's box, which is 1 if the voxel has state.
/// Each plane of each state field follows, at those voxels only, as little-endian floats or doubles. Any tile can take
/// its part of the file, so a job may resume with another tiling.
/// </summary>
internal static class TileFile
{
    private const int BufferSize = 64 * 1024;

    public static string PathOf(string folder, int tile) =>
        Path.Combine(folder, FormattableString.Invariant($"tile-{tile}.bin"));

    /// <summary>Hands the tile's state to the file. The caller flushes it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static SavedTile Save(Tile tile, ByteStore file)
    {
        TileGrid grid = tile.Grid;
        var present = new byte[grid.Core.Volume];
        var slots = new List<int>(grid.Count);
        foreach (Int3 position in grid.Core)
        {
            if (grid.SlotOf(position) is int slot && slot != grid.Absent)
            {
                present[grid.Core.IndexOf(position)] = 1;
                slots.Add(slot);
            }
        }

        return new SavedTile(grid.Index, grid.Core, Write(file, stream =>
        {
            stream.Write(present);
            foreach (Field field in tile.State)
                tile[field].Export(CollectionsMarshal.AsSpan(slots), stream);
        }));
    }

    /// <summary>Returns what is wrong with the file's content, or null. An error in reading it is thrown.</summary>
    public static string? Restore(Tile tile, IStore store, string folder, SavedTile saved) =>
        Read(store, folder, saved, stream =>
        {
            (TileGrid grid, var present, var slots) = (tile.Grid, new byte[saved.Box.Volume], new List<int>());
            stream.ReadExactly(present);
            foreach (Int3 position in saved.Box)
            {
                if (present[saved.Box.IndexOf(position)] != 0)
                    slots.Add(grid.Core.Contains(position) ? grid.SlotOf(position) : grid.Absent);
            }

            foreach (Field field in tile.State)
                tile[field].Import(CollectionsMarshal.AsSpan(slots), stream);
        });

    /// <summary>Returns the checksum of what the action writes.</summary>
    public static ulong Write(ByteStore file, Action<Stream> write)
    {
        var hashed = new HashedStream(file, writes: true);
        using (var buffered = new BufferedStream(hashed, BufferSize))
            write(buffered);
        return hashed.Checksum;
    }

    /// <summary>Returns what is wrong with the file, or null. The action must read all of it.</summary>
    public static string? Read(IStore store, string folder, SavedTile saved, Action<Stream> read)
    {
        string path = PathOf(folder, saved.Index);
        using ByteStore file = store.OpenRead(path);
        var hashed = new HashedStream(file, writes: false);
        using var buffered = new BufferedStream(hashed, BufferSize);
        try
        {
            read(buffered);
        }
        catch (EndOfStreamException)
        {
            return $"{path} is cut short.";
        }

        return buffered.ReadByte() < 0 && hashed.Checksum == saved.Checksum
            ? null
            : $"{path} does not match its checksum.";
    }

    /// <summary>Reads or writes a file from its start, and takes the XXH3 hash of the bytes.</summary>
    private sealed class HashedStream(ByteStore file, bool writes) : ForwardStream
    {
        private readonly XxHash3 hash = new();
        private long offset;

        public ulong Checksum => hash.GetCurrentHashAsUInt64();

        public override bool CanWrite => writes;

        public override int Read(Span<byte> buffer)
        {
            buffer = buffer[..(int)Math.Min(buffer.Length, file.Length - offset)];
            file.Fetch(offset, buffer).CopyTo(buffer);
            return Advance(buffer);
        }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            file.Write(offset, buffer);
            Advance(buffer);
        }

        private int Advance(ReadOnlySpan<byte> bytes)
        {
            hash.Append(bytes);
            offset += bytes.Length;
            return bytes.Length;
        }
    }
}
