using System.Buffers.Binary;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>The header messages of section IV.A.2 that Tessera reads or writes.</summary>
internal enum MessageType
{
    Nil = 0x00,
    Dataspace = 0x01,
    LinkInfo = 0x02,
    Datatype = 0x03,
    OldFillValue = 0x04,
    FillValue = 0x05,
    Link = 0x06,
    ExternalFiles = 0x07,
    Layout = 0x08,
    GroupInfo = 0x0A,
    Filters = 0x0B,
    Attribute = 0x0C,
    Continuation = 0x10,
    SymbolTable = 0x11,
    TreeSettings = 0x13,
    AttributeInfo = 0x15,
    FileSpace = 0x17,
    CacheImage = 0x18,
}

internal sealed record HeaderMessage(MessageType Type, byte[] Body)
{
    /// <summary>A message states its length in 16 bits, and is padded to 8 bytes.</summary>
    public const int Longest = ushort.MaxValue - 7;

    public byte Flags { get; init; }

    /// <summary>An attribute's place in the order of creation.</summary>
    public int Order { get; init; }

    /// <summary>Whether the body only says where the message is.</summary>
    public bool IsShared => (Flags & 2) != 0;
}

/// <summary>The messages that describe a group or a dataset (section IV.A.1).</summary>
internal sealed class ObjectHeader
{
    private const int OldPrefixBytes = 16, LongestPrefix = 34, ChecksumBytes = 4;
    private const int TracksOrder = 0x04, HasPhases = 0x10, HasTimes = 0x20, MustBeUnderstood = 0x80;

    private readonly Hdf5Container file;
    private readonly List<HeaderMessage> messages = [];
    private readonly byte[] prefix;
    private readonly long firstBlockBytes;
    private readonly bool isOld, tracksOrder;

    public ObjectHeader(Hdf5Container file, long address)
    {
        (this.file, Address, FieldReader start) = (file, address, file.AtMost(address, LongestPrefix));
        isOld = !start.Take(4).SequenceEqual("OHDR"u8);
        start = file.AtMost(address, LongestPrefix).Skip(isOld ? 0 : 4);
        if (start.Byte() != (isOld ? 1 : 2))
            throw new InvalidDataException("it points at something that is no object");
        int flags = isOld ? 0 : start.Byte();
        start.Skip(isOld ? 7 : ((flags & HasTimes) != 0 ? 16 : 0) + ((flags & HasPhases) != 0 ? 4 : 0));
        (firstBlockBytes, tracksOrder) = (start.Number(isOld ? 4 : 1 << (flags & 3)), (flags & TracksOrder) != 0);
        prefix = file.Fetch(address, isOld ? OldPrefixBytes : start.Position);

        int checksum = isOld ? 0 : ChecksumBytes;
        Queue<(FieldReader Block, int Start)> blocks =
            new([(file.At(address, prefix.Length + firstBlockBytes + checksum), prefix.Length)]);
        while (blocks.TryDequeue(out (FieldReader Block, int Start) next))
        {
            FieldReader framed = next.Block.Skip(next.Start).Part(next.Block.Left - checksum);
            if (!isOld)
                next.Block.Verify();
            while (framed.Left >= FrameBytes(isOld, tracksOrder) && ReadMessage(framed) is var message)
            {
                if (message.Type == MessageType.Continuation && file.Read(message.Body) is var place)
                    blocks.Enqueue((file.At(place.Address(), place.Length()).Signed(isOld ? "" : "OCHK"), 0));
                else if (message.Type != MessageType.Nil)
                    messages.Add(message);
            }
        }
    }

    public long Address { get; }

    public Hdf5Container File => file;

    /// <summary>All but those that only pad the header or join its blocks.</summary>
    public IReadOnlyList<HeaderMessage> Messages => messages;

    public bool Has(MessageType type) => messages.Exists(message => message.Type == type);

    /// <summary>The body of the first message of a type, wherever it is stored, or null.</summary>
    public FieldReader? Find(MessageType type) => messages.Find(message => message.Type == type) switch
    {
        null => null,
        { IsShared: true } shared => FindShared(file.Read(shared.Body), type),
        var own => file.Read(own.Body),
    };

    public FieldReader Need(MessageType type) =>
        Find(type) ?? throw new InvalidDataException($"a dataset has no {type} message");

    /// <summary>Follows a shared message to the object that holds it, as a named type does (IV.A.2).</summary>
    public FieldReader FindShared(FieldReader reference, MessageType type)
    {
        if ((reference.Version("shared message", 2, 3), reference.Byte()) is (3, 1))
            throw new NotSupportedException("a table of shared messages");
        return new ObjectHeader(file, reference.Address()).messages.Find(message => message.Type == type)
            is { IsShared: false } found
            ? file.Read(found.Body)
            : throw new InvalidDataException("a shared message is missing");
    }

    /// <summary>A new header, whose attributes are read in the order in which they stand.</summary>
    public static byte[] Compose(IEnumerable<HeaderMessage> messages)
    {
        const byte LengthInFourBytes = 2;
        byte[] framed = Frame(messages, isOld: false, tracksOrder: false);
        return new FieldWriter().Text("OHDR").Bytes(2, LengthInFourBytes).Number(framed.Length, 4).Bytes(framed)
            .WithChecksum();
    }

    /// <summary>
    /// Gives the object other messages. Links and references point at its address, so the first block stays there, and
    /// holds nothing but the way to a new block with all messages.
    /// </summary>
    /// <param name="replacements">All its messages.</param>
    /// <param name="append">Stores the new block, and returns its address.</param>
    /// <returns>The bytes that replace those at <see cref="Address"/>.</returns>
    public byte[] Rewrite(IReadOnlyCollection<HeaderMessage> replacements, Func<byte[], long> append)
    {
        byte[] block = Frame(replacements, isOld, tracksOrder);
        block = isOld ? block : new FieldWriter().Text("OCHK").Bytes(block).WithChecksum();
        byte[] place = file.NewFields().Address(append(block)).Length(block.Length).ToArray();
        List<HeaderMessage> first = [new(MessageType.Continuation, place)];
        int frame = FrameBytes(isOld, tracksOrder);
        long left = firstBlockBytes - Frame(first, isOld, tracksOrder).Length;
        if (left < 0)
            throw new NotSupportedException("an object header that is too short to be continued");

        // A gap that is too short for a message may only end a block that has no empty message.
        for (; left >= frame; left -= frame + first[^1].Body.Length)
            first.Add(new(MessageType.Nil, new byte[left - frame <= HeaderMessage.Longest ? left - frame : 1 << 15]));
        byte[] bytes = [.. prefix, .. Frame(first, isOld, tracksOrder), .. new byte[left]];
        if (!isOld)
            return new FieldWriter().Bytes(bytes).WithChecksum();
        BinaryPrimitives.WriteUInt16LittleEndian(bytes.AsSpan(2), checked((ushort)(first.Count + replacements.Count)));
        return bytes;
    }

    private static int FrameBytes(bool isOld, bool tracksOrder) => isOld ? 8 : tracksOrder ? 6 : 4;

    private static byte[] Frame(IEnumerable<HeaderMessage> messages, bool isOld, bool tracksOrder)
    {
        (var fields, int multiple) = (new FieldWriter(), isOld ? 8 : 1);
        foreach (HeaderMessage message in messages)
        {
            fields.Number((int)message.Type, isOld ? 2 : 1).Number(FieldReader.Padded(message.Body.Length, multiple), 2)
                .Bytes(message.Flags).Number(isOld ? 0 : message.Order, isOld ? 3 : tracksOrder ? 2 : 0)
                .Bytes(message.Body).PadTo(multiple);
        }

        return fields.ToArray();
    }

    private HeaderMessage ReadMessage(FieldReader framed)
    {
        (var type, int length, byte flags) = ((MessageType)framed.Number(isOld ? 2 : 1), framed.Short(), framed.Byte());
        int order = tracksOrder ? framed.Short() : 0;
        if ((flags & MustBeUnderstood) != 0 && (!Enum.IsDefined(type) || type == MessageType.CacheImage))
            throw new NotSupportedException($"the header message {type}");
        return new HeaderMessage(type, [.. framed.Skip(isOld ? 3 : 0).Take(length)]) { Flags = flags, Order = order };
    }
}
