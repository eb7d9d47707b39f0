using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Checkpoints;

/// <summary>What a checkpoint's manifest says about one tile's file.</summary>
internal readonly record struct SavedTile(int Index, Box Box, ulong Checksum);

/// <summary>
/// One tile's state on disk: a byte per voxel of its box, 1 where it has state, and then each plane of each state field
/// at those voxels, as little-endian floats or doubles. Any tile can take its part of the file, so a job may resume
/// with another tiling.
/// </summary>
internal static class TileFile
{
    private const int BufferSize = 64 * 1024;

    /// <summary>Each holds a file open.</summary>
    private const int MostUnflushed = 2048;

    private static int unflushed;

    /// <summary>Only the wait for the disk is left to the background. One of the last two is called, from either thread.</summary>
    public static void Save(Tile tile, string folder, Action<Action> background, Action<SavedTile> saved, Action<Exception> failed)
    {
        FileStream? file = null;
        bool Try(Action step)
        {
            try
            {
                step();
                return true;
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
            {
                file?.Dispose();
                failed(failure);
                return false;
            }
        }

        SavedTile description = default;
        if (!Try(() => description = Write(tile, file = Create(PathOf(folder, tile.Grid.Index)))))
            return;
        void Flush()
        {
            Interlocked.Decrement(ref unflushed);
            if (Try(() => file!.Flush(flushToDisk: true)) && Try(file!.Dispose))
                saved(description);
        }

        if (Interlocked.Increment(ref unflushed) > MostUnflushed)
            Flush();
        else
            background(Flush);
    }

    /// <summary>Returns what is wrong with the file's content, or null. An error in reading it is thrown.</summary>
    public static string? Restore(Tile tile, string folder, int version, SavedTile saved)
    {
        TileGrid grid = tile.Grid;
        using var file = new FileStream(PathOf(folder, saved.Index), FileMode.Open, FileAccess.Read, FileShare.Read, BufferSize);
        using var hashed = new HashedStream(file);
        try
        {
            var present = new byte[saved.Box.Volume];
            hashed.ReadExactly(present);
            var slots = new List<int>();
            foreach (Int3 position in saved.Box)
            {
                if (present[saved.Box.IndexOf(position)] != 0)
                    slots.Add(grid.Core.Contains(position) ? grid.SlotOf(position) : grid.Absent);
            }
            tile.ImportState(CollectionsMarshal.AsSpan(slots), hashed, isFormat1: version == 1);
        }
        catch (EndOfStreamException)
        {
            return $"{file.Name} is cut short.";
        }
        return hashed.Checksum == saved.Checksum ? null : $"{file.Name} does not match its checksum.";
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static SavedTile Write(Tile tile, FileStream file)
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
        var buffered = new BufferedStream(file, BufferSize);
        using var hashed = new HashedStream(buffered);
        hashed.Write(present);
        foreach (Field field in tile.State)
            tile[field].Export(CollectionsMarshal.AsSpan(slots), hashed);
        buffered.Flush();
        return new SavedTile(grid.Index, grid.Core, hashed.Checksum);
    }

    private static FileStream Create(string path) => new(path, FileMode.Create, FileAccess.Write, FileShare.Read, bufferSize: 0);

    private static string PathOf(string folder, int tile) => Path.Combine(folder, FormattableString.Invariant($"tile-{tile}.bin"));

    /// <summary>Takes the XXH3 hash of what passes through.</summary>
    private sealed class HashedStream(Stream file) : ForwardStream
    {
        private readonly XxHash3 hash = new();

        public ulong Checksum => hash.GetCurrentHashAsUInt64();

        public override bool CanWrite => file.CanWrite;

        public override int Read(Span<byte> buffer)
        {
            int count = file.Read(buffer);
            hash.Append(buffer[..count]);
            return count;
        }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            hash.Append(buffer);
            file.Write(buffer);
        }
    }
}
