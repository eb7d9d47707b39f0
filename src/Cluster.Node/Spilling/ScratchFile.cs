using System.IO.Hashing;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Node.Spilling;

/// <summary>Some bytes in a <see cref="ScratchFile"/>, and their XXH3 hash. The default is empty.</summary>
internal readonly record struct Extent(long Offset, int Length, ulong Hash);

/// <summary>
/// The one file into which a process's tiles are spilled. It has no name, so it ends with the process however that
/// ends. Several threads may use it at once.
/// </summary>
/// <param name="folder">Gives the folder when the file is first needed.</param>
internal sealed class ScratchFile(Func<string> folder) : IDisposable
{
    /// <summary>Each extent takes a whole number of pages.</summary>
    public const int Page = 4096;

    private readonly Lock gate = new();

    /// <summary>
    /// The free offsets for each length in pages. Tiles ask for the same few lengths again and again.
    /// </summary>
    private readonly Dictionary<int, Stack<long>> free = [];

    private FileStore? file;
    private long end;
    private bool closed;

    /// <summary>Returns how many bytes it wrote: none, if the extent holds them already.</summary>
    public int Put(ref Extent extent, ReadOnlySpan<byte> bytes)
    {
        ulong hash = XxHash3.HashToUInt64(bytes);
        if (extent.Length == bytes.Length && extent.Hash == hash)
            return 0;
        try
        {
            Release(extent);
            extent = new Extent(Reserve(bytes.Length), bytes.Length, hash);
            Open().Write(extent.Offset, bytes);
            return bytes.Length;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            // .NET takes a file that has reached its limit for a bad argument.
            string cause = e is ArgumentOutOfRangeException
                ? "The file may not grow further"
                : e.Message.Split(" : ")[0];
            throw new IOException(
                $"The scratch space in {folder()} cannot be written: {cause}.\n" +
                $"Make room there, or name another {Setting.Scratch.Mention()}.",
                e);
        }
    }

    public void Take(Extent extent, Span<byte> bytes)
    {
        if (XxHash3.HashToUInt64(Open().Fetch(extent.Offset, bytes)) != extent.Hash)
        {
            throw new IOException(
                $"The scratch space in {folder()} gave back other bytes than it got.\n" +
                $"Check its disk, or name another {Setting.Scratch.Mention()}.");
        }
    }

    public void Release(Extent extent)
    {
        lock (gate)
        {
            if (extent.Length > 0)
                (free.GetValueOrDefault(Pages(extent.Length)) ?? (free[Pages(extent.Length)] = new()))
                    .Push(extent.Offset);
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            closed = true;
            file?.Dispose();
        }
    }

    private static int Pages(int length) => (length + Page - 1) / Page;

    private long Reserve(int length)
    {
        lock (gate)
        {
            if (!free.TryGetValue(Pages(length), out Stack<long>? offsets) || !offsets.TryPop(out long offset))
                (offset, end) = (end, end + (long)Pages(length) * Page);
            return offset;
        }
    }

    private FileStore Open()
    {
        lock (gate)
        {
            ObjectDisposedException.ThrowIf(closed, this);
            return file ??= FileStore.CreateScratch(0, folder());
        }
    }
}
