using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>Brings a packed stream into scratch space, where it can be read by box.</summary>
internal static class Unpacking
{
    private const int BufferBytes = 1 << 18, OverlappedBytes = 1 << 21;
    private const int LongestPadding = 1 << 20, LongestTrailer = 1 << 12;

    /// <param name="path">For messages.</param>
    /// <param name="declaredLength">What its header says.</param>
    /// <param name="context">Gives the scratch space.</param>
    /// <param name="read">Fills the start of a buffer, and says how much; 0 at the end.</param>
    /// <param name="mayBePadded">Whether it may go on beyond that length, as in <see cref="CheckPadded"/>.</param>
    public static ByteStore Into(
        string path, long declaredLength, FileContext context, Func<byte[], int> read, bool mayBePadded = false)
    {
        ByteStore? store = null;
        try
        {
            store = context.Take(declaredLength, isSparse: true);
            (long length, bool endsInZeros) = Copy(read, store, context);
            if (!mayBePadded || !IsPadded(declaredLength, length, endsInZeros))
                BadFile.CheckLength(path, declaredLength, length);
            return store;
        }
        catch (Exception e)
        {
            store?.Dispose();
            if (e is not (IOException or UnauthorizedAccessException or ArgumentOutOfRangeException))
                throw;
            throw new InputException(
                $"{path} cannot be unpacked: {e.Message.ReplaceLineEndings(" ")}\n"
                + $"Give {Setting.Scratch.Mention()}, or for a command without it TMPDIR, "
                + $"with room for {declaredLength:N0} bytes.", e);
        }
    }

    /// <summary>A stream of another library, whose complaints mean that the file is corrupt.</summary>
    public static TResult Fill<TResult>(string path, string packing, Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is not (OutOfMemoryException or InputException or OperationCanceledException))
        {
            throw BadFile.Corrupt(path, $"its {packing} stream breaks off or fails its checksum", e);
        }
    }

    /// <summary>Zeros or a short trailer may follow the data. Anything longer suggests that the header has the wrong shape or type.</summary>
    public static void CheckPadded(string path, ByteStore file, long declaredLength)
    {
        long excess = file.Length - declaredLength;
        if (excess is <= 0 or > LongestPadding
            || !IsPadded(declaredLength, file.Length, !file.Fetch(declaredLength, new byte[excess]).ContainsAnyExcept((byte)0)))
            BadFile.CheckLength(path, declaredLength, file.Length);
    }

    /// <summary>
    /// Fills the store, and reads on a little. A file's new pages cost a third as much time as unpacking does, so
    /// another thread writes one buffer while the next is filled.
    /// </summary>
    /// <returns>The length that was read, and whether only zeros came after the store's.</returns>
    private static (long Length, bool EndsInZeros) Copy(Func<byte[], int> read, ByteStore store, FileContext context)
    {
        bool overlaps = context.Threads > 1 && store.InMemory.IsEmpty;
        int size = overlaps ? OverlappedBytes : BufferBytes;
        (var buffer, var spare, long length, bool endsInZeros) =
            (new byte[size], new byte[overlaps ? size : 0], 0, true);
        Task writing = Task.CompletedTask;
        try
        {
            for (int count; length <= store.Length + LongestPadding && (count = read(buffer)) > 0; length += count)
            {
                context.Cancellation.ThrowIfCancellationRequested();
                (byte[] filled, long offset) = (buffer, Math.Min(length, store.Length));
                int kept = (int)Math.Min(store.Length - offset, count);
                endsInZeros &= !filled.AsSpan(kept..count).ContainsAnyExcept((byte)0);
                writing.GetAwaiter().GetResult();
                void Write() => store.Write(offset, filled.AsSpan(0, kept));
                if (overlaps)
                    (buffer, spare, writing) = (spare, buffer, Task.Run(Write));
                else
                    Write();
            }

            writing.GetAwaiter().GetResult();
            return (length, endsInZeros);
        }
        finally
        {
            Task.WaitAny(writing);
        }
    }

    private static bool IsPadded(long declared, long actual, bool endsInZeros) =>
        actual >= declared && actual - declared <= (endsInZeros ? LongestPadding : Math.Min(LongestTrailer, declared / 16));
}
