using Tessera.Imaging.Arrays;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

internal enum TypeClass
{
    Integer = 0,
    Float = 1,
    Text = 3,
    Compound = 6,
    Reference = 7,
    Enumeration = 8,
    Sequence = 9,
    Complex = 11,
}

/// <summary>The type of a dataset's or an attribute's elements (section IV.A.2.d).</summary>
/// <param name="Class">What kind of type it is.</param>
/// <param name="Size">The bytes of one element.</param>
internal sealed record Datatype(TypeClass Class, int Size)
{
    private const int BigEndian = 0x01, Signed = 0x08, VaxOrder = 0x40, ImpliedLeadingBit = 0x20, Deepest = 4;
    private const byte FirstVersion = 0x10, SequenceOfText = 1, Utf8Text = 1;

    /// <summary>How its elements are stored, if they are numbers that Tessera reads.</summary>
    public SampleType? Number { get; init; }

    /// <summary>The type of a sequence's members, or null if the sequence is text.</summary>
    public Datatype? Member { get; init; }

    /// <summary>The type of a new file's texts of any length.</summary>
    public static byte[] OfAnyText => [.. Head(TypeClass.Sequence, 16, SequenceOfText, Utf8Text).ToArray(),
        .. Compose(new SampleType(NumberType.UInt8))];

    /// <summary>The type of a new file's lists of objects.</summary>
    public static byte[] OfReferences =>
        [.. Head(TypeClass.Sequence, 16, 0).ToArray(), .. Head(TypeClass.Reference, sizeof(long), 0).ToArray()];

    public static Datatype Parse(FieldReader fields, int depth = 0)
    {
        (int first, int bits, int size) = (fields.Byte(), (int)fields.Number(3), checked((int)fields.Number(4)));
        var type = new Datatype((TypeClass)(first & 0x0F), size);
        bool isBig = (bits & BigEndian) != 0;
        return depth > Deepest ? type : type.Class switch
        {
            TypeClass.Integer when (fields.Short(), fields.Short()) == (0, 8 * size) && size is 1 or 2 or 4 or 8 =>
                type with { Number = new((NumberType)(2 * int.Log2(size) + (bits & Signed) / Signed), false, isBig) },
            TypeClass.Float when FloatOf(size) is { } number && (bits & VaxOrder) == 0
                && fields.Take(12).SequenceEqual(IeeeLayout(size)) => type with { Number = new(number, false, isBig) },

            // h5py stores booleans as an enumeration.
            TypeClass.Enumeration when size == 1 => type with { Number = Parse(fields, depth + 1).Number },
            TypeClass.Compound when (bits & 0xFFFF) == 2 =>
                type with { Number = Pair(fields, first >> 4, size, depth) },
            TypeClass.Complex when bits == 1 && Parse(fields, depth + 1).Number is { IsFloat: true } part
                && 2 * part.Bytes == size => type with { Number = part with { IsComplex = true } },
            TypeClass.Sequence when (bits & 0x0F) != SequenceOfText => type with { Member = Parse(fields, depth + 1) },
            _ => type,
        };
    }

    /// <summary>A complex number is a pair under the names that h5py knows it by.</summary>
    public static byte[] Compose(SampleType type)
    {
        (byte order, int size) = ((byte)(type.BigEndian ? BigEndian : 0), type.Bytes);
        if (type.IsComplex)
        {
            FieldWriter pair = Head(TypeClass.Compound, size, 2);
            foreach ((string name, int offset) in new[] { ("r", 0), ("i", size / 2) })
            {
                pair.Text(name).Bytes(new byte[7]).Number(offset, 4).Bytes(new byte[28])
                    .Bytes(Compose(type with { IsComplex = false }));
            }

            return pair.ToArray();
        }

        return (type.IsFloat
            ? Head(TypeClass.Float, size, (byte)(order | ImpliedLeadingBit), (byte)(8 * size - 1))
                .Bytes(IeeeLayout(size))
            : Head(TypeClass.Integer, size, (byte)(order | (int)type.Number % 2 * Signed)).Number(0, 2)
                .Number(8 * size, 2)).ToArray();
    }

    /// <summary>Text that ends with a zero byte, which is the only kind by which netCDF recognises an axis.</summary>
    public static byte[] OfText(int size) => Head(TypeClass.Text, size, 0).ToArray();

    private static FieldWriter Head(TypeClass kind, int size, byte bits, byte moreBits = 0) =>
        new FieldWriter().Bytes((byte)(FirstVersion | (int)kind), bits, moreBits, 0).Number(size, 4);

    private static NumberType? FloatOf(int size) =>
        size switch { 2 => NumberType.Float16, 4 => NumberType.Float32, 8 => NumberType.Float64, _ => null };

    /// <summary>The offset and count of all bits, of the exponent's and of the mantissa's, and the bias.</summary>
    private static byte[] IeeeLayout(int size)
    {
        int exponent = size switch { 2 => 5, 4 => 8, _ => 11 }, mantissa = 8 * size - 1 - exponent;
        return new FieldWriter().Number(0, 2).Number(8 * size, 2)
            .Bytes((byte)mantissa, (byte)exponent, 0, (byte)mantissa).Number((1 << exponent - 1) - 1, 4).ToArray();
    }

    /// <summary>A record of a real and then an imaginary part, by the first letters of their names.</summary>
    private static SampleType? Pair(FieldReader fields, int version, int size, int depth)
    {
        SampleType? Part(char letter, int place)
        {
            string name = fields.Name(version < 3 ? 8 : 1);
            long offset = fields.Number(version < 3 ? 4 : BTrees.BytesFor(size));
            bool isPlain = version > 1 || fields.Take(28)[0] == 0;
            return isPlain && offset == place && name.Length > 0 && char.ToLowerInvariant(name[0]) == letter
                && Parse(fields, depth + 1) is { Class: TypeClass.Integer or TypeClass.Float } part
                ? part.Number
                : null;
        }

        return Part('r', 0) is { } real && 2 * real.Bytes == size && Part('i', size / 2) == real
            ? real with { IsComplex = true }
            : null;
    }
}

/// <summary>The shape of a dataset or an attribute (section IV.A.2.b).</summary>
/// <param name="Shape">Empty for a single element.</param>
/// <param name="Largest">How far each axis may grow, which is undefined if it has no limit.</param>
/// <param name="IsNull">Whether it has no element at all.</param>
internal sealed record Dataspace(long[] Shape, long[] Largest, bool IsNull)
{
    private const int NullSpace = 2;

    public long Count => IsNull ? 0 : Shape.Aggregate(1L, (product, length) => checked(product * length));

    public static Dataspace Parse(FieldReader fields)
    {
        (int version, int rank, int flags) = (fields.Version("dataspace", 1, 2), fields.Byte(), fields.Byte());
        bool isNull = fields.Take(version == 1 ? 5 : 1)[0] == NullSpace && version == 2;
        long[] Lengths() => [.. Enumerable.Range(0, rank).Select(_ => fields.Length())];
        long[] shape = Lengths(), largest = (flags & 1) != 0 ? Lengths() : shape;
        return shape.Zip(largest).All(axis => axis.First >= 0 && (ulong)axis.First <= (ulong)axis.Second)
            ? new Dataspace(shape, largest, isNull)
            : throw new InvalidDataException("a dataset is larger than it may become");
    }

    public static byte[] Compose(IReadOnlyList<int> shape) => shape
        .Aggregate(
            new FieldWriter().Bytes(2, (byte)shape.Count, 0, (byte)Math.Sign(shape.Count)),
            (all, one) => all.Length(one))
        .ToArray();
}
