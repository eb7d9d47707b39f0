using System.Text;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>A member of a group: an object's address, a path in this file, or neither for one in another.</summary>
internal sealed record Link(string Name, long? Address, string? Path);

/// <summary>Lists the members of a group, in each of the three ways in which HDF5 stores them.</summary>
internal static class Links
{
    private const int Hard = 0, Soft = 1, CachedSoftLink = 2, Utf8Name = 1;
    private const int HasOrder = 0x04, HasType = 0x08, HasCharacterSet = 0x10;

    public static IEnumerable<Link> Of(ObjectHeader group)
    {
        Hdf5Container file = group.File;
        if (group.Find(MessageType.SymbolTable) is { } table)
            return OfSymbolTable(file, table.Address(), table.Address());
        if (group.Find(MessageType.LinkInfo) is not { } info)
            return [];
        info.Version("link info", 0, 0);
        (long heapAddress, long names) = (info.Skip((info.Byte() & 1) * sizeof(long)).Address(), info.Address());
        if (heapAddress == FieldReader.Undefined)
            return group.Messages.Where(one => one.Type == MessageType.Link).Select(one => Parse(file.Read(one.Body)));
        var heap = new FractalHeap(file, heapAddress);
        return BTrees.List(file, names).Select(record => Parse(file.Read(heap.Get(record.Skip(sizeof(uint))))));
    }

    /// <summary>The messages of a new group. netCDF adds to a file only if it tracks the order of its links.</summary>
    public static IEnumerable<HeaderMessage> Compose(IReadOnlyList<(string Name, long Address)> members)
    {
        const byte TracksOrder = 1, LengthInTwoBytes = 1;
        yield return new(MessageType.LinkInfo, new FieldWriter().Bytes(0, TracksOrder).Number(members.Count, 8)
            .Address(FieldReader.Undefined).Address(FieldReader.Undefined).ToArray());
        yield return new(MessageType.GroupInfo, [0, 0]);
        foreach ((int order, (string name, long address)) in members.Index())
        {
            yield return new(MessageType.Link, new FieldWriter().Bytes(1, LengthInTwoBytes | HasOrder | HasCharacterSet)
                .Number(order, 8).Bytes(Utf8Name).Number(Encoding.UTF8.GetByteCount(name), 2).Text(name)
                .Address(address).ToArray());
        }
    }

    /// <summary>Section IV.A.2.g.</summary>
    private static Link Parse(FieldReader link)
    {
        link.Version("link", 1, 1);
        int flags = link.Byte(), type = (flags & HasType) != 0 ? link.Byte() : Hard;
        link.Skip(((flags & HasOrder) != 0 ? sizeof(long) : 0) + ((flags & HasCharacterSet) != 0 ? 1 : 0));
        string Text(int lengthBytes) => Encoding.UTF8.GetString(link.Take(link.Number(lengthBytes)));
        return new Link(Text(1 << (flags & 3)), type == Hard ? link.Address() : null, type == Soft ? Text(2) : null);
    }

    /// <summary>Sections III.B to III.D.</summary>
    private static IEnumerable<Link> OfSymbolTable(Hdf5Container file, long tree, long heapAddress)
    {
        FieldReader heap = file.AtMost(heapAddress, 32).Signed("HEAP").Skip(4);
        long length = heap.Length();
        byte[] names = [.. file.At(heap.Skip(file.LengthBytes).Address(), length).Take(length)];
        string NameAt(long offset) => file.Read(names).Skip(offset).Name();

        int entryBytes = file.LengthBytes + file.AddressBytes + 24;
        foreach ((_, long node) in BTrees.ListOld(file, tree, file.LengthBytes))
        {
            FieldReader entries = file.At(node + 8, file.At(node, 8).Signed("SNOD").Skip(2).Short() * entryBytes);
            while (entries.Left > 0 && entries.Part(entryBytes) is var entry)
            {
                (string name, long address) = (NameAt(entry.Length()), entry.Address());
                yield return entry.Number(4) == CachedSoftLink
                    ? new Link(name, null, NameAt(entry.Skip(4).Number(4)))
                    : new Link(name, address, null);
            }
        }
    }
}
