using System.Buffers;
using System.Buffers.Binary;
using Akka.Actor;
using Akka.Remote.Transport;
using Google.Protobuf;

namespace Tessera.Node.Clustering;

/// <summary>One connection of a <see cref="SocketTransport"/>. Each frame follows its little-endian length.</summary>
internal sealed class SocketAssociation(Address local, Address remote, Stream stream, int longestFrame)
    : AssociationHandle(local, remote), IDisposable
{
    /// <summary>Akka holds its frames back while this many bytes wait for a peer that does not read.</summary>
    private const int MostUnsent = 16 << 20;

    /// <summary>The first frame is Akka's handshake. The start of a TLS record would read as a longer one.</summary>
    private const int LongestFirstFrame = 4096;

    private static readonly TimeSpan LongestGoodbye = TimeSpan.FromSeconds(5);

    /// <summary>The frames to send. The first is being written.</summary>
    private readonly Queue<ByteString> unsent = new();
    private long unsentBytes;
    private bool isClosing;

    /// <summary>Writes on the caller's thread for as long as the socket takes the bytes without waiting.</summary>
    public override bool Write(ByteString payload)
    {
        lock (unsent)
        {
            if (isClosing || unsentBytes > MostUnsent)
                return false;
            unsent.Enqueue(payload);
            unsentBytes += payload.Length;
            if (unsent.Count > 1)
                return true;
        }

        _ = SendAllAsync(payload);
        return true;
    }

    /// <summary>Closes the connection when its frames have been sent, or after a while.</summary>
    [Obsolete("Akka calls this, and has marked it so.")]
    public override void Disassociate()
    {
        lock (unsent)
        {
            isClosing = true;
            if (unsent.Count == 0)
                Dispose();
            else
                _ = Task.Delay(LongestGoodbye).ContinueWith(_ => Dispose(), TaskScheduler.Default);
        }
    }

    public void Dispose() => stream.Dispose();

    /// <summary>Hands frames to Akka until the connection ends, and then tells it so.</summary>
    /// <exception cref="InvalidDataException">The peer speaks another protocol.</exception>
    public async Task ReceiveAllAsync()
    {
        IHandleEventListener akka = await ReadHandlerSource.Task.ConfigureAwait(false);
        var header = new byte[sizeof(int)];
        try
        {
            for (int longest = LongestFirstFrame; ; longest = longestFrame)
            {
                await stream.ReadExactlyAsync(header).ConfigureAwait(false);
                uint length = BinaryPrimitives.ReadUInt32LittleEndian(header);
                byte[] frame = length <= longest
                    ? GC.AllocateUninitializedArray<byte>((int)length)
                    : throw new InvalidDataException();
                await stream.ReadExactlyAsync(frame).ConfigureAwait(false);
                akka.Notify(new InboundPayload(UnsafeByteOperations.UnsafeWrap(frame)));
            }
        }
        catch (Exception failure) when (SocketTransport.IsOfConnection(failure))
        {
            // Akka decides whether the end was expected.
        }
        finally
        {
            akka.Notify(new Disassociated(DisassociateInfo.Unknown));
        }
    }

    private async Task SendAllAsync(ByteString first)
    {
        try
        {
            for (ByteString? frame = first; frame is not null; frame = NextAfter(frame))
            {
                byte[] buffer = ArrayPool<byte>.Shared.Rent(sizeof(int) + frame.Length);
                BinaryPrimitives.WriteInt32LittleEndian(buffer, frame.Length);
                frame.Span.CopyTo(buffer.AsSpan(sizeof(int)));
                await stream.WriteAsync(buffer.AsMemory(0, sizeof(int) + frame.Length)).ConfigureAwait(false);
                ArrayPool<byte>.Shared.Return(buffer);
            }
        }
        catch (Exception failure) when (SocketTransport.IsOfConnection(failure))
        {
            // Closing ends the reading too, which tells Akka.
            Dispose();
        }
    }

    private ByteString? NextAfter(ByteString sent)
    {
        lock (unsent)
        {
            unsent.Dequeue();
            unsentBytes -= sent.Length;
            if (!unsent.TryPeek(out ByteString? next) && isClosing)
                Dispose();
            return next;
        }
    }
}
