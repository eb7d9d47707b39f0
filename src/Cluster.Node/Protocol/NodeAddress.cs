namespace Tessera.Node.Protocol;

/// <summary>Where a node listens. The coordinator tells the nodes, since gossip may take seconds to do so.</summary>
/// <param name="Node">The node's number.</param>
/// <param name="HostAndPort">Its address, as HOST:PORT.</param>
internal sealed record NodeAddress(int Node, string HostAndPort)
{
    public static NodeAddress[] ReadAll(BinaryReader reader) =>
        reader.ReadList(() => new NodeAddress(reader.ReadInt32(), reader.ReadString()));

    public static BinaryWriter WriteAll(BinaryWriter writer, NodeAddress[] all) =>
        writer.List(all, one => writer.Value(one.Node).Text(one.HostAndPort));
}
