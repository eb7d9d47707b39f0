using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers;

namespace Tessera.Node.Tiles;

/// <summary>Answers the requests that concern a node, or the job's files, and no tile. It is asked one thing at a time.</summary>
internal sealed class Clerk(long epoch, Peer self, long incarnation, IHost host, Desk desk) : Worker(epoch, self, incarnation, host)
{
    private volatile bool stopped;

    public override void Dispose() => stopped = true;

    protected override void Deliver(Peer from, Message message) => Host.Offload(() =>
    {
        Message? answer = stopped ? null : Answer(message);
        return () =>
        {
            if (answer is not null && !stopped)
                Endpoint.Send(from, answer);
        };
    });

    private Message Answer(Message request)
    {
        try
        {
            if (request.Kind == MessageKind.Brief)
            {
                // That frees the scratch space of the epoch before.
                desk.LodgingsOf(Epoch);
                return Message.Of(MessageKind.Reply, desk.Brief(request.Read(Briefing.Read)).Write);
            }

            if (request.Kind == MessageKind.Weigh)
                return Message.Of(MessageKind.Reply, writer => writer.Write(SpentBuffers.PeakOfProcess));
            SpentBuffers.ReclaimIfDue();
            return request.Kind == MessageKind.Errand && desk is { Errands: { } run, Files: { } files }
                ? run(request, files, desk.Threads)
                : throw new InvalidDataException($"This node cannot answer a {request.Kind} message.");
        }
        catch (Exception failure)
        {
            return Message.OfFailure(failure);
        }
    }
}
