using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Checkpoints;

/// <summary>
/// One tile's section of a checkpoint file, as the file's index holds it in 48 little-endian bytes. A section has a
/// byte for each voxel of its box, which is 1 if the voxel has state. Each plane of each state field follows, at those
/// voxels only, as little-endian floats or doubles. Any tile can take its part of a section, so a job may resume with
/// another tiling.
/// </summary>
/// <param name="Box">The tile's box.</param>
/// <param name="Offset">Where the section begins.</param>
/// <param name="Length">Its length in bytes.</param>
/// <param name="Checksum">Its XXH3 hash.</param>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct TileSection(Box Box, long Offset, long Length, ulong Checksum)
{
    private const int BufferSize = 64 * 1024;

    /// <summary>Hands the tile's state to the file. The caller flushes it.</summary>
    /// <param name="tile">The tile.</param>
    /// <param name="file">The file, to which other threads write other sections.</param>
    /// <param name="reserve">Returns the offset for a section of the given length.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static TileSection Save(Tile tile, ByteStore file, Func<long, long> reserve)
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

        long length = present.Length + (long)slots.Count * tile.State.Sum(field => tile[field].BytesPerSlot);
        return Write(file, grid.Core, reserve(length), stream =>
        {
            stream.Write(present);
            foreach (Field field in tile.State)
                tile[field].Export(CollectionsMarshal.AsSpan(slots), stream);
        });
    }

    /// <summary>Makes a section of what the action writes.</summary>
    public static TileSection Write(ByteStore file, Box box, long offset, Action<Stream> write)
    {
        var hashed = new HashedStream(file, offset, end: null);
        using (var buffered = new BufferedStream(hashed, BufferSize))
            write(buffered);
        return new TileSection(box, offset, hashed.Offset - offset, hashed.Checksum);
    }

    /// <summary>Returns what is wrong with the section's content, or null. An error in reading it is thrown.</summary>
    public string? Restore(Tile tile, IStore store, string path)
    {
        Box box = Box;
        return Read(store, path, stream =>
        {
            (TileGrid grid, var present, var slots) = (tile.Grid, new byte[box.Volume], new List<int>());
            stream.ReadExactly(present);
            foreach (Int3 position in box)
            {
                if (present[box.IndexOf(position)] != 0)
                    slots.Add(grid.Core.Contains(position) ? grid.SlotOf(position) : grid.Absent);
            }

            foreach (Field field in tile.State)
                tile[field].Import(CollectionsMarshal.AsSpan(slots), stream);
        });
    }

    /// <summary>Returns what is wrong with the section, or null. The action must read all of it.</summary>
    public string? Read(IStore store, string path, Action<Stream> read)
    {
        using ByteStore file = store.OpenRead(path);
        var hashed = new HashedStream(file, Offset, Math.Min(file.Length, Offset + Length));
        using var buffered = new BufferedStream(hashed, BufferSize);
        try
        {
            read(buffered);
        }
        catch (EndOfStreamException)
        {
            return $"{path} is cut short.";
        }

        return buffered.ReadByte() < 0 && hashed.Checksum == Checksum ? null : $"{path} does not match its checksum.";
    }

    /// <summary>Reads a file up to an end, or writes it if there is none, and takes the hash of the bytes.</summary>
    private sealed class HashedStream(ByteStore file, long start, long? end) : ForwardStream
    {
        private readonly XxHash3 hash = new();

        public long Offset { get; private set; } = start;

        public ulong Checksum => hash.GetCurrentHashAsUInt64();

        public override bool CanWrite => end is null;

        public override int Read(Span<byte> buffer)
        {
            buffer = buffer[..(int)Math.Clamp(end!.Value - Offset, 0, buffer.Length)];
            if (!buffer.IsEmpty)
                file.Fetch(Offset, buffer).CopyTo(buffer);
            return Advance(buffer);
        }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            file.Write(Offset, buffer);
            Advance(buffer);
        }

        private int Advance(ReadOnlySpan<byte> bytes)
        {
            hash.Append(bytes);
            Offset += bytes.Length;
            return bytes.Length;
        }
    }
}
