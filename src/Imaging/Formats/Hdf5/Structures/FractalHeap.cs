namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>Where the links of a large group and the attributes of a large object lie (section III.G).</summary>
internal sealed class FractalHeap
{
    private const int Managed = 0, Huge = 1, ChecksBlocks = 2;

    private readonly Hdf5Container file;
    private readonly long hugeIndex, root, firstBlockBytes, largestBlock;
    private readonly int idBytes, width, rootRows, offsetBytes, lengthBytes;
    private readonly bool checksBlocks;
    private readonly Dictionary<long, byte[]> blocks = [];

    public FractalHeap(Hdf5Container file, long address)
    {
        (this.file, FieldReader head) = (file, file.AtMost(address, 160).Signed("FRHP"));
        head.Version("fractal heap", 0, 0);
        idBytes = head.Short();
        if (head.Short() != 0)
            throw new NotSupportedException("compressed links");
        (checksBlocks, long largestObject) = ((head.Byte() & ChecksBlocks) != 0, head.Number(4));
        hugeIndex = head.Skip(file.LengthBytes).Address();
        width = head.Skip(9 * file.LengthBytes + file.AddressBytes).Short();
        (firstBlockBytes, largestBlock, offsetBytes) = (head.Length(), head.Length(), (head.Short() + 7) / 8);
        (root, rootRows) = (head.Skip(2).Address(), head.Short());
        head.Verify();
        if (!int.IsPow2(width) || !long.IsPow2(firstBlockBytes) || !long.IsPow2(largestBlock) || rootRows > 40)
            throw new InvalidDataException("a heap has impossible settings");
        lengthBytes = Math.Min(((int)long.Log2(largestBlock) + 7) / 8, BTrees.BytesFor(largestObject));
    }

    private int BlockHeadBytes => 5 + file.AddressBytes + offsetBytes;

    /// <summary>Reads an object's ID, and returns the object.</summary>
    public byte[] Get(FieldReader record)
    {
        FieldReader id = record.Part(idBytes);
        switch (id.Byte() >> 4)
        {
            case Managed:
                (long offset, long length) = (id.Number(offsetBytes), id.Number(lengthBytes));
                return [.. Descend(root, rootRows, firstBlockBytes, offset).Take(length)];
            case Huge when id.Left < file.AddressBytes + file.LengthBytes:
                long wanted = id.Number(Math.Min(id.Left, sizeof(long)));
                (long address, long bytes, _) = BTrees.List(file, hugeIndex)
                    .Select(entry => (entry.Address(), entry.Length(), Id: entry.Length()))
                    .FirstOrDefault(entry => entry.Id == wanted, (FieldReader.Undefined, 0, 0));
                return [.. file.At(address, bytes).Take(bytes)];
            default:
                throw new NotSupportedException("heap IDs that hold their objects");
        }
    }

    /// <summary>
    /// A table has rows of blocks, whose size doubles with each row after the second. A block that would be larger
    /// than the largest is a table itself.
    /// </summary>
    private FieldReader Descend(long address, int rows, long blockBytes, long offset)
    {
        if (rows == 0)
            return Block(address, blockBytes, "FHDB").Skip(offset);
        FieldReader table = Block(address, BlockHeadBytes + (long)rows * width * file.AddressBytes + 4, "FHIB");
        for (int row = 0; row < rows; row++)
        {
            long size = checked(firstBlockBytes * (1L << Math.Max(0, row - 1)));
            if (offset / size < width)
            {
                long child = table.Skip(BlockHeadBytes + (row * width + offset / size) * file.AddressBytes).Address();
                int childRows = size <= largestBlock ? 0 : (int)long.Log2(size / firstBlockBytes / width) + 1;
                if (childRows < rows)
                    return Descend(child, childRows, size, offset % size);
            }

            offset -= checked(size * width);
        }

        throw new InvalidDataException("an object lies beyond its heap");
    }

    private FieldReader Block(long address, long length, string signature)
    {
        if (blocks.TryGetValue(address, out byte[]? bytes))
            return file.Read(bytes);
        bytes = [.. file.At(address, length).Take(length)];
        file.Read(bytes).Signed(signature);
        if (signature == "FHIB")
        {
            file.Read(bytes).Skip(length - 4).Verify();
        }
        else if (checksBlocks && file.Read(bytes).Skip(BlockHeadBytes).Take(4).ToArray() is var stated)
        {
            // A block's checksum stands in its head, and is taken with zeros in its own place.
            bytes.AsSpan(BlockHeadBytes, 4).Clear();
            file.Read([.. bytes, .. stated]).Skip(length).Verify();
        }

        return file.Read(blocks[address] = bytes);
    }
}
