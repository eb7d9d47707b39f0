using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Tessera.Node.Protocol;

namespace Tessera.Node.Clustering;

/// <summary>The binary form of every message that passes between processes.</summary>
internal sealed class WireSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private const int RoomForHeader = 64;

    public override int Identifier => 7355;

    public override string Manifest(object o) => o switch
    {
        Packet => "P",
        Ack => "A",
        Probe => "Q",
        TileStatus => "S",
        Hello => "H",
        Welcome => "W",
        Dismiss => "D",
        Goodbye => "G",
        Ping => "N",
        _ => throw new SerializationException($"{o.GetType()} has no binary form."),
    };

    public override byte[] ToBinary(object obj)
    {
        using var header = new MemoryStream(RoomForHeader);
        WriteHeader(new BinaryWriter(header), obj);
        ReadOnlySpan<byte> payload = obj is Packet packet ? packet.Bytes.Span : [];
        byte[] bytes = GC.AllocateUninitializedArray<byte>((int)header.Length + payload.Length);
        header.GetBuffer().AsSpan(0, (int)header.Length).CopyTo(bytes);
        payload.CopyTo(bytes.AsSpan((int)header.Length));
        return bytes;
    }

    public override object FromBinary(byte[] bytes, string manifest)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes));
        return manifest switch
        {
            "P" => new Packet(
                reader.ReadValue<Route>(), reader.ReadInt64(), (MessageKind)reader.ReadByte(), reader.ReadBoolean(),
                bytes.AsMemory((int)reader.BaseStream.Position)),
            "A" => new Ack(reader.ReadValue<Route>(), reader.ReadInt64()),
            "Q" => new Probe(reader.ReadValue<Route>()),
            "S" => new TileStatus(reader.ReadValue<Route>(), reader.ReadInt32()),
            "H" => reader.ReadString() is var version && version == Hello.OwnVersion
                ? new Hello(version, reader.ReadValue<NodeOffer>(), (Reachability)reader.ReadByte()) { Unheard = reader.ReadArray<int>() }
                : new Hello(version, default, default),
            "W" => new Welcome(reader.ReadInt64(), reader.ReadValue<TimeSpan>(), reader.ReadString(), reader.ReadBoolean()),
            "N" => new Ping(reader.ReadInt32(), reader.ReadBoolean()),
            "D" => new Dismiss(reader.ReadString(), reader.ReadBoolean()),
            "G" => new Goodbye(reader.ReadInt32()),
            _ => throw new SerializationException($"The manifest '{manifest}' is of another protocol version."),
        };
    }

    private static void WriteHeader(BinaryWriter writer, object message)
    {
        if (message is Frame frame)
            writer.WriteValue(frame.Route);
        switch (message)
        {
            case Packet packet:
                writer.Write(packet.Sequence);
                writer.Write((byte)packet.Kind);
                writer.Write(packet.IsLast);
                break;
            case Ack ack:
                writer.Write(ack.Received);
                break;
            case TileStatus status:
                writer.Write(status.TicksUnheard);
                break;
            case Hello hello:
                writer.Write(hello.Version);
                writer.WriteValue(hello.Offer);
                writer.Write((byte)hello.Checkpoints);
                writer.WriteArray<int>(hello.Unheard);
                break;
            case Welcome welcome:
                writer.Write(welcome.Epoch);
                writer.WriteValue(welcome.FailureTimeout);
                writer.Write(welcome.CheckpointMarker);
                writer.Write(welcome.IsReleased);
                break;
            case Ping ping:
                writer.Write(ping.From);
                writer.Write(ping.IsAnswer);
                break;
            case Dismiss dismiss:
                writer.Write(dismiss.Reason);
                writer.Write(dismiss.IsRefusal);
                break;
            case Goodbye goodbye:
                writer.Write(goodbye.Node);
                break;
        }
    }
}
