using System.Numerics;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>Lists all entries of HDF5's two kinds of B-tree (section III.A), and builds one of the first.</summary>
internal static class BTrees
{
    private const int Deepest = 32, NodeFraming = 10, ChunkNode = 1;

    /// <summary>For each entry of a version 1 tree's leaves, its key and the address that it points at.</summary>
    public static IEnumerable<(FieldReader Key, long Child)> ListOld(
        Hdf5Container file, long address, int keyBytes, int parentLevel = Deepest)
    {
        FieldReader head = file.At(address, 8).Signed("TREE").Skip(1);
        (int level, int count) = (head.Byte(), head.Short());
        if (level >= parentLevel)
            throw new InvalidDataException("the levels of a B-tree are out of order");
        FieldReader node = file.At(address + 8 + 2 * file.AddressBytes, (long)count * (keyBytes + file.AddressBytes));
        for (int i = 0; i < count; i++)
        {
            (FieldReader key, long child) = (node.Part(keyBytes), node.Address());
            foreach ((FieldReader, long) entry in level == 0 ? [(key, child)] : ListOld(file, child, keyBytes, level))
                yield return entry;
        }
    }

    /// <summary>Writes a version 1 tree of chunks, and returns its root.</summary>
    /// <param name="file">The file that it is for.</param>
    /// <param name="entries">The keys and addresses, in order. There is at least one.</param>
    /// <param name="lastKey">A key that comes after all of them.</param>
    /// <param name="perNode">The room in a node, which HDF5 reads whole however little of it is in use.</param>
    /// <param name="allocate">Gives the address for so many bytes.</param>
    /// <param name="write">Stores bytes at an address.</param>
    public static long BuildOld(
        Hdf5Container file,
        (byte[] Key, long Child)[] entries,
        byte[] lastKey,
        int perNode,
        Func<long, long> allocate,
        Action<long, byte[]> write)
    {
        int nodeBytes = 8 + 2 * file.AddressBytes + perNode * (lastKey.Length + file.AddressBytes) + lastKey.Length;
        for (byte level = 0; level == 0 || entries.Length > 1; level++)
        {
            (byte[] Key, long Child)[][] nodes = [.. entries.Chunk(perNode)];
            long first = allocate((long)nodes.Length * nodeBytes);
            long AddressOf(int node) =>
                node < 0 || node == nodes.Length ? FieldReader.Undefined : first + (long)node * nodeBytes;
            for (int i = 0; i < nodes.Length; i++)
            {
                FieldWriter fields = file.NewFields().Text("TREE").Bytes(ChunkNode, level).Number(nodes[i].Length, 2)
                    .Address(AddressOf(i - 1)).Address(AddressOf(i + 1));
                foreach ((byte[] key, long child) in nodes[i])
                    fields.Bytes(key).Address(child);
                fields.Bytes(i + 1 < nodes.Length ? nodes[i + 1][0].Key : lastKey);
                write(AddressOf(i), fields.PadTo(nodeBytes).ToArray());
            }

            entries = [.. nodes.Select((node, i) => (node[0].Key, AddressOf(i)))];
        }

        return entries[0].Child;
    }

    /// <summary>The records of a version 2 tree, in no particular order.</summary>
    public static List<FieldReader> List(Hdf5Container file, long address)
    {
        FieldReader head = file.AtMost(address, 64).Signed("BTHD");
        head.Version("B-tree", 0, 0);
        (long nodeBytes, int recordBytes, int depth) = (head.Skip(1).Number(4), head.Short(), head.Short());
        (long root, int inRoot, long total) = (head.Skip(2).Address(), head.Short(), head.Length());
        head.Verify();
        if (depth > Deepest || recordBytes == 0 || nodeBytes < NodeFraming + recordBytes)
            throw new InvalidDataException("a B-tree has impossible settings");

        // A pointer counts the records in its child and below it, each in as few bytes as the most possible needs.
        long most = (nodeBytes - NodeFraming) / recordBytes;
        (int countBytes, var totalBytes) = (BytesFor(most), new int[depth + 1]);
        for (int level = 1; level <= depth; level++)
        {
            int pointer = file.AddressBytes + countBytes + totalBytes[level - 1];
            long records = (nodeBytes - NodeFraming - pointer) / (recordBytes + pointer);
            totalBytes[level] = BytesFor(most = checked((records + 1) * most + records));
        }

        List<FieldReader> found = [];
        void Visit(long at, long count, int level)
        {
            FieldReader node = file.AtMost(at, nodeBytes).Signed(level == 0 ? "BTLF" : "BTIN").Skip(2);
            for (int i = 0; i < count; i++)
                found.Add(node.Part(recordBytes));
            for (int i = 0; level > 0 && i <= count; node.Skip(totalBytes[level - 1]), i++)
                Visit(node.Address(), node.Number(countBytes), level - 1);
            node.Verify();
        }

        if (total > 0)
            Visit(root, inRoot, depth);
        return found.Count == total ? found : throw new InvalidDataException("a B-tree lacks some of its records");
    }

    /// <summary>The fewest bytes that hold a number.</summary>
    public static int BytesFor(long number) => BitOperations.Log2((ulong)number) / 8 + 1;
}
