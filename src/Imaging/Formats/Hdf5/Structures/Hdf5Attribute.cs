using System.Text;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>An attribute of a group or a dataset (section IV.A.2.m).</summary>
/// <param name="Name">The attribute's name.</param>
/// <param name="Type">The type of the attribute's elements.</param>
/// <param name="Space">The shape of the elements.</param>
/// <param name="Elements">The bytes of the elements.</param>
/// <param name="Message">The whole attribute, as it is stored.</param>
internal sealed record Hdf5Attribute(
    string Name, Datatype Type, Dataspace Space, byte[] Elements, HeaderMessage Message)
{
    private const int HasSharedType = 1, HasSharedSpace = 2;

    /// <summary>The space as it is stored, which serves again when the elements change their type.</summary>
    public required byte[] SpaceBytes { get; init; }

    /// <summary>All of an object's attributes, whether its header holds them or a heap does.</summary>
    public static Hdf5Attribute[] Of(ObjectHeader owner)
    {
        IEnumerable<HeaderMessage> messages = owner.Messages.Where(message => message.Type == MessageType.Attribute);
        if (owner.Find(MessageType.AttributeInfo) is { } info
            && info.Skip(1).Skip(2 * (info.Byte() & 1)).Address() is not FieldReader.Undefined and var heapAddress)
        {
            var heap = new FractalHeap(owner.File, heapAddress);
            messages = BTrees.List(owner.File, info.Address()).Select(
                record => new HeaderMessage(MessageType.Attribute, heap.Get(record))
                {
                    Flags = record.Byte(),
                    Order = (int)Math.Min(ushort.MaxValue, record.Number(4)),
                });
        }

        return [.. messages.OrderBy(message => message.Order).Select(message => Parse(owner, message))];
    }

    /// <summary>The same attribute info message for an object whose header holds all its attributes.</summary>
    /// <param name="info">The message.</param>
    /// <param name="nextOrder">The place of the next attribute in the order of creation, if that is tracked.</param>
    public static HeaderMessage WithoutHeap(HeaderMessage info, int nextOrder)
    {
        FieldWriter head = new FieldWriter().Bytes(info.Body.AsSpan(0, 2));
        byte[] start = ((info.Body[1] & 1) == 0 ? head : head.Number(nextOrder, 2)).ToArray();
        return info with { Body = [.. start, .. info.Body.Skip(start.Length).Select(_ => byte.MaxValue)] };
    }

    /// <summary>The first version of the message, which every object header may hold.</summary>
    public static HeaderMessage Compose(string name, byte[] type, byte[] space, byte[] elements) => new(
        MessageType.Attribute,
        new FieldWriter().Bytes(1, 0).Number(Encoding.UTF8.GetByteCount(name) + 1, 2).Number(type.Length, 2)
            .Number(space.Length, 2).Text(name + '\0').PadTo(8).Bytes(type).PadTo(8).Bytes(space).PadTo(8)
            .Bytes(elements).ToArray());

    /// <summary>The attribute's texts, or null if it holds something else.</summary>
    public string[]? Texts(Hdf5Container file) => Type switch
    {
        { Class: TypeClass.Text } => Each(file, element => Decode(element.Take(element.Left))),
        { Class: TypeClass.Sequence, Member: null } => Each(file, element => Decode(file.Sequence(element, 1))),
        _ => null,
    };

    /// <summary>The first object in each of the attribute's lists, or null if it holds something else.</summary>
    public long?[]? FirstReferences(Hdf5Container file) => Type.Member?.Class != TypeClass.Reference ? null : Each(
        file, list => file.Sequence(list, file.AddressBytes) is [_, ..] all ? file.Read(all).Address() : (long?)null);

    private static string Decode(ReadOnlySpan<byte> bytes) =>
        Encoding.UTF8.GetString(bytes.IndexOf((byte)0) is >= 0 and var end ? bytes[..end] : bytes);

    private static Hdf5Attribute Parse(ObjectHeader owner, HeaderMessage message)
    {
        if (message.IsShared)
            throw new NotSupportedException("a table of shared messages");
        FieldReader fields = owner.File.Read(message.Body);
        (int version, int flags) = (fields.Version("attribute", 1, 3), fields.Byte());
        (int nameBytes, int typeBytes, int spaceBytes) = (fields.Short(), fields.Short(), fields.Short());
        byte[] Part(int length) => [.. fields.Take(FieldReader.Padded(length, version == 1 ? 8 : 1))[..length]];
        FieldReader Resolved(byte[] part, int flag, MessageType kind) =>
            version > 1 && (flags & flag) != 0 ? owner.FindShared(owner.File.Read(part), kind) : owner.File.Read(part);

        fields.Skip(version == 3 ? 1 : 0);
        string name = Decode(Part(nameBytes));
        var type = Datatype.Parse(Resolved(Part(typeBytes), HasSharedType, MessageType.Datatype));
        byte[] stored = Part(spaceBytes);
        var space = Dataspace.Parse(Resolved(stored, HasSharedSpace, MessageType.Dataspace));
        return new Hdf5Attribute(name, type, space, [.. fields.Take(checked(space.Count * type.Size))], message)
        {
            SpaceBytes = stored,
        };
    }

    private TValue[] Each<TValue>(Hdf5Container file, Func<FieldReader, TValue> read) =>
        [.. Elements.Chunk(Math.Max(1, Type.Size)).Select(element => read(file.Read(element)))];
}
