using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Node.Clustering;

/// <summary>
/// The binary form of all that Akka carries between processes: frames, and the messages of membership.
/// </summary>
internal sealed class WireSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private const int RoomForHeader = 96;

    /// <summary>Each type's manifest, with its writer and its reader side by side.</summary>
    private static readonly Format[] Formats =
    [
        Of<Packet>(
            "P",
            (w, one) => w.Value(one.Route).Value(one.Sequence).Value(one.Received).Value(one.Kind).Value(one.IsLast),
            r => new(r.ReadValue<Route>(), r.ReadInt64(), r.ReadInt64(), r.ReadByte(), r.ReadBoolean(), Rest(r))),
        Of<Ack>(
            "A",
            (w, ack) => w.Value(ack.Route).Value(ack.Received),
            r => new(r.ReadValue<Route>(), r.ReadInt64())),
        Of<HeartbeatRequest>(
            "Q",
            (w, request) => w.Value(request.Route),
            r => new(r.ReadValue<Route>())),
        Of<Heartbeat>(
            "S",
            (w, beat) => w.Value(beat.Route).Value(beat.TicksUnacknowledged),
            r => new(r.ReadValue<Route>(), r.ReadInt32())),
        Of<Hello>(
            "H",
            (w, hi) => Write(w.Text(hi.Version), hi.Resources).Value(hi.IsAnswered).Value(hi.IsReady)
                .Array<int>(hi.Reached).Array<int>(hi.Suspects).Value(hi.ResidentBytes),
            r => r.ReadString() is var version && version != Hello.OwnVersion
                ? new(version, NodeResources.Unknown)
                : new(version, ReadResources(r))
                {
                    IsAnswered = r.ReadBoolean(),
                    IsReady = r.ReadBoolean(),
                    Reached = r.ReadArray<int>(),
                    Suspects = r.ReadArray<int>(),
                    ResidentBytes = r.ReadInt64(),
                }),
        Of<Welcome>(
            "W",
            (w, one) => NodeAddress.WriteAll(
                    w.Array<(long, int)>(one.Jobs.Running).Value(one.Jobs.LastJob).Value(one.FailureTimeout),
                    one.Probes)
                .Value(one.IsAdmitted).Value(one.IsReleased),
            r => new(
                new(r.ReadArray<(long, int)>(), r.ReadInt64()),
                r.ReadValue<TimeSpan>(),
                NodeAddress.ReadAll(r),
                r.ReadBoolean(),
                r.ReadBoolean())),
        Of<Ping>(
            "N",
            (w, ping) => w.Value(ping.From).Value(ping.IsAnswer),
            r => new(r.ReadInt32(), r.ReadBoolean())),
        Of<Dismiss>(
            "D",
            (w, dismiss) => w.Text(dismiss.Reason).Value(dismiss.IsRefusal),
            r => new(r.ReadString(), r.ReadBoolean())),
        Of<Goodbye>(
            "G",
            (w, goodbye) => w.Value(goodbye.Node),
            r => new(r.ReadInt32())),
    ];

    public override int Identifier => 7355;

    public override string Manifest(object o) => FormatOf(o).Manifest;

    /// <summary>A packet's bytes follow its header, and are copied only once.</summary>
    public override byte[] ToBinary(object obj)
    {
        using var header = new MemoryStream(RoomForHeader);
        FormatOf(obj).Write(new BinaryWriter(header), obj);
        ReadOnlySpan<byte> payload = obj is Packet packet ? packet.Bytes.Span : [];
        byte[] bytes = GC.AllocateUninitializedArray<byte>((int)header.Length + payload.Length);
        header.GetBuffer().AsSpan(0, (int)header.Length).CopyTo(bytes);
        payload.CopyTo(bytes.AsSpan((int)header.Length));
        return bytes;
    }

    public override object FromBinary(byte[] bytes, string manifest) =>
        (Array.Find(Formats, format => format.Manifest == manifest)
            ?? throw new SerializationException($"The manifest '{manifest}' is of another protocol version."))
        .Read(new BinaryReader(new MemoryStream(bytes, 0, bytes.Length, writable: false, publiclyVisible: true)));

    private static Format Of<T>(string manifest, Action<BinaryWriter, T> write, Func<BinaryReader, T> read)
        where T : class => new(typeof(T), manifest, (writer, message) => write(writer, (T)message), read);

    private static Format FormatOf(object message) => Array.Find(Formats, format => format.Type == message.GetType())
        ?? throw new SerializationException($"{message.GetType()} has no binary form.");

    private static BinaryWriter Write(BinaryWriter writer, NodeResources node) => writer
        .Value(node.Id).Value(node.Threads).Value(node.Memory).Value(node.VectorBits).Value(node.IsRemote)
        .Value(node.IsLeaving).Value(node.Process).Value(node.Cores);

    private static NodeResources ReadResources(BinaryReader reader) =>
        new(reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt64(), reader.ReadInt32(), reader.ReadBoolean())
        {
            IsLeaving = reader.ReadBoolean(),
            Process = reader.ReadInt32(),
            Cores = reader.ReadInt32(),
        };

    private static ReadOnlyMemory<byte> Rest(BinaryReader reader) =>
        ((MemoryStream)reader.BaseStream).GetBuffer().AsMemory((int)reader.BaseStream.Position);

    private sealed record Format(
        Type Type, string Manifest, Action<BinaryWriter, object> Write, Func<BinaryReader, object> Read);
}
