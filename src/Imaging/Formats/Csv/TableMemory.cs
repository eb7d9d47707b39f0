using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>The memory of a table, which is held whole as text, as cells, and as the changes to its copy.</summary>
internal static class TableMemory
{
    private const int CopiesOfText = 8, BytesPerNumber = 250;

    public static long Of(long textLength, long numbers) => CopiesOfText * textLength + BytesPerNumber * numbers;

    /// <summary>Refuses a table before it is read, if even one number in each row would not fit.</summary>
    public static void Check(string path, FileContext context)
    {
        using ByteStore file = context.Store.OpenInput(path);
        if (Of(file.Length, file.Length) < context.Memory - MemoryLimit.Process)
            return;
        (var buffer, long feeds, long returns) = (new byte[1 << 16], 0, 0);
        for (long offset = 0; offset < file.Length; offset += buffer.Length)
        {
            Span<byte> part = file.Fetch(offset, buffer.AsSpan(0, (int)Math.Min(buffer.Length, file.Length - offset)));
            (feeds, returns) = (feeds + part.Count((byte)'\n'), returns + part.Count((byte)'\r'));
        }

        long bytes = Of(file.Length, Math.Max(feeds, returns));
        MemoryLimit.Require(context.Memory, bytes, $"the table {path}", "save the signal as .npy");
    }
}
