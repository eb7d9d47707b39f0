using Tessera.Solvers.Tiles;

namespace Tessera.Node.Protocol;

/// <summary>A tile's records on their way to another node, each after its length.</summary>
internal sealed class MessageShelf(Stream message) : IShelf
{
    private int? nextLength;

    public int NextLength => nextLength ??= new BinaryReader(message).ReadInt32();

    public void Put(ReadOnlySpan<byte> record)
    {
        message.Write(BitConverter.GetBytes(record.Length));
        message.Write(record);
    }

    public void Take(Span<byte> record)
    {
        if (record.Length != NextLength)
            throw new InvalidDataException("A tile that has moved does not fit its problem.");
        message.ReadExactly(record);
        nextLength = null;
    }
}
