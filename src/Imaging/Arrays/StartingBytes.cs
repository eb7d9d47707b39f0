using System.Buffers;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Arrays;

/// <summary>What a strided output holds before it is patched: a header, and then zeros or a file's values as floats.</summary>
/// <param name="header">As long as the layout's offset.</param>
/// <param name="floats">The output's.</param>
/// <param name="source">The file and its layout. It stays its owner's.</param>
internal sealed class StartingBytes(byte[] header, StridedLayout floats, (ByteStore Bytes, StridedLayout Layout)? source = null)
    : ByteStore
{
    private const int NumbersAtOnce = 1024;

    public override long Length => floats.Length;

    public override Span<byte> Fetch(long offset, Span<byte> buffer)
    {
        int ofHeader = (int)Math.Clamp(header.Length - offset, 0, buffer.Length);
        header.AsSpan((int)Math.Min(offset, header.Length), ofHeader).CopyTo(buffer);
        Span<byte> rest = buffer[ofHeader..];
        long start = Math.Max(0, offset - header.Length);
        if (source is not var (bytes, layout))
            rest.Clear();
        else if (layout.HoldsPlainFloats)
            bytes.Fetch(layout.Offset + start, rest).CopyTo(rest);
        else
            Convert(bytes, layout, start, rest);
        return buffer;
    }

    public override void Write(long offset, ReadOnlySpan<byte> bytes) => throw new NotSupportedException();

    public override void Dispose()
    {
    }

    /// <summary>The target may begin and end within a number.</summary>
    private void Convert(ByteStore bytes, StridedLayout layout, long start, Span<byte> target)
    {
        (int from, int to) = (layout.Info.Type.NumberBytes, floats.Info.Type.NumberBytes);
        (NumberCodec reader, NumberCodec writer) = (NumberCodec.For(layout.Info.Type), NumberCodec.For(floats.Info.Type));
        (long first, long skipped) = Math.DivRem(start, to);
        int total = (int)((skipped + target.Length + to - 1) / to);
        byte[] room = ArrayPool<byte>.Shared.Rent(total * from);
        Span<byte> stored = bytes.Fetch(layout.Offset + first * from, room.AsSpan(0, total * from));
        Span<double> values = stackalloc double[NumbersAtOnce];
        Span<byte> converted = stackalloc byte[NumbersAtOnce * to];
        for (int done = 0; done < total; done += NumbersAtOnce, skipped = 0)
        {
            int count = Math.Min(NumbersAtOnce, total - done), length = Math.Min(count * to - (int)skipped, target.Length);
            reader.Load(new Run(count, done * from, from, 0, 1), stored, values);
            layout.Scale(values[..count]);
            writer.Store(new Run(count, 0, to, 0, 1), values, converted);
            converted.Slice((int)skipped, length).CopyTo(target);
            target = target[length..];
        }

        ArrayPool<byte>.Shared.Return(room);
    }
}
