using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// Memory that goes back to the system when it is freed. The C library would keep it for the thread that took it, and
/// tiles come and go on different threads.
/// </summary>
internal static unsafe partial class NativePages
{
    public const int CacheLine = 64;

    private const int FewestMapped = 32 << 10, HugePage = 2 << 20, MostSpare = 12 << 20;
    private const int ReadAndWrite = 3, PrivateAndAnonymous = 0x22, MayMove = 1, AdviseHugePages = 14;

    /// <summary>A tile that is loaded reuses the pages of a spilled one, since fresh ones must be cleared.</summary>
    private static readonly List<(nint Address, nuint Bytes)> Spares = [];

    /// <summary>Aligned to a cache line, and not cleared.</summary>
    public static byte* Allocate(nuint bytes)
    {
        if (!IsMapped(bytes))
            return (byte*)NativeMemory.AlignedAlloc(bytes, CacheLine);
        byte* memory = bytes < HugePage && TakeSpare(bytes) is var (address, length)
            ? Remap((void*)address, length, bytes, MayMove)
            : Map(null, Reserved(bytes), ReadAndWrite, PrivateAndAnonymous, -1, 0);
        if ((nint)memory == -1)
            throw new InsufficientMemoryException("The system has no more memory. With a lower limit, tiles rest on disk.");

        // A sweep walks dozens of planes at once, which is more small pages than the processor remembers.
        if (bytes >= HugePage)
            _ = Advise(memory, bytes / HugePage * HugePage, AdviseHugePages);
        return memory;
    }

    public static void Free(byte* memory, nuint bytes)
    {
        if (!IsMapped(bytes) || memory is null)
        {
            NativeMemory.AlignedFree(memory);
            return;
        }

        if (bytes >= HugePage)
        {
            _ = Unmap(memory, Reserved(bytes));
            return;
        }

        lock (Spares)
        {
            for (Spares.Add(((nint)memory, bytes)); Spares.Sum(spare => (long)spare.Bytes) > MostSpare; Spares.RemoveAt(0))
                _ = Unmap((void*)Spares[0].Address, Spares[0].Bytes);
        }
    }

    /// <summary>
    /// Gives back the freed blocks that were too small to be mapped. GNU's C library keeps a heap for each thread, so a
    /// small tile that is spilled and then loaded by another thread would otherwise hold its memory twice.
    /// </summary>
    public static void Trim()
    {
        try
        {
            if (OperatingSystem.IsLinux())
                _ = TrimHeaps(0);
        }
        catch (EntryPointNotFoundException)
        {
            // The musl library has no such function, and no heap for each thread.
        }
    }

    /// <summary>The nearest in size, within a factor of two.</summary>
    private static (nint Address, nuint Bytes)? TakeSpare(nuint bytes)
    {
        double Misfit((nint, nuint Bytes) spare) => Math.Abs(Math.Log2((double)spare.Bytes / bytes));
        lock (Spares)
            return Spares.Count > 0 && Spares.MinBy(Misfit) is var best && Misfit(best) <= 1 && Spares.Remove(best) ? best : null;
    }

    private static bool IsMapped(nuint bytes) => OperatingSystem.IsLinux() && bytes >= FewestMapped;

    /// <summary>Linux aligns a mapping of whole huge pages to them. What is not touched takes no memory.</summary>
    private static nuint Reserved(nuint bytes) => bytes < HugePage ? bytes : (bytes + HugePage - 1) / HugePage * HugePage;

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial byte* Map(void* address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "mremap")]
    private static partial byte* Remap(void* address, nuint oldLength, nuint length, int flags);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int Unmap(void* address, nuint length);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* address, nuint length, int advice);

    [LibraryImport("libc", EntryPoint = "malloc_trim")]
    private static partial int TrimHeaps(nuint padding);
}
