using System.Diagnostics;
using Tessera.Imaging.Sharing;
using Tessera.Node.Checkpoints;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Resting;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Tiles;

/// <summary>
/// The rules of one tile in one epoch: answer the coordinator's requests in turn, and advance through a round whenever the
/// halos are there. It knows no manifold and no algorithm. At most one piece of its work is on a compute thread at a time.
/// </summary>
internal sealed class TileWorker : Worker
{
    private readonly Desk desk;
    private readonly Residence residence;
    private readonly HostedTile hosted;
    private readonly Queue<Message> requests = new();
    private readonly Dictionary<int, Queue<Parcel>> halos = [];
    private volatile bool stopped;
    private bool busy;
    private (Problem Problem, Dictionary<int, Peer> Neighbours, double BytesPerSlot)? loaded;
    private RoundRunner? round;
    private Effort effort;

    public TileWorker(long epoch, Peer self, long incarnation, IHost host, Desk desk)
        : base(epoch, self, incarnation, host)
    {
        (residence, ScratchFile file) = desk.LodgingsOf(epoch);
        (this.desk, hosted) = (desk, new HostedTile(residence, file) { Place = (0, self.Tile) });
    }

    /// <summary>Frees the tile's memory as soon as the stage that is running has ended.</summary>
    public override void Dispose()
    {
        stopped = true;
        Host.Offload(() =>
        {
            hosted.Dispose();
            return () => { };
        });
    }

    protected override void Deliver(Peer from, Message message)
    {
        bool isHalo = message.Kind == MessageKind.Halo;
        if (!isHalo)
            requests.Enqueue(message);
        else
            HalosFrom(from.Tile).Enqueue(hosted.Receive(message));
        Proceed();
        if (isHalo && IsNear(from))
            residence.NoteHalo();
    }

    private static (Peer, Message) Reply(Action<BinaryWriter> write) => (Peer.Coordinator, Message.Of(MessageKind.Reply, write));

    /// <summary>Null if it cannot be done here. The coordinator then does it, and reports a fault that is the file's.</summary>
    private static TResult? Try<TResult>(Func<TResult?> useFiles)
    {
        try
        {
            return useFiles();
        }
        catch (Exception e) when (e is InputException or IOException or UnauthorizedAccessException)
        {
            return default;
        }
    }

    private bool IsNear(Peer peer) => peer != Peer.Coordinator && peer.Node == Self.Node;

    private Queue<Parcel> HalosFrom(int tile) => halos.TryGetValue(tile, out Queue<Parcel>? queue) ? queue : halos[tile] = new();

    private void Proceed()
    {
        if (busy)
            return;
        if (round is null && requests.TryDequeue(out Message? request))
        {
            // Tiles move between rounds, when every halo has arrived.
            if (request.Kind is MessageKind.Arrival or MessageKind.Reroute)
                Endpoint.Settle(peer => peer != Peer.Coordinator);
            if (request.Kind == MessageKind.Reroute)
                Reroute(request);
            if (request.Kind is MessageKind.Reroute or MessageKind.RollCall)
            {
                Send(Peer.Coordinator, Message.Empty(MessageKind.Reply));
                return;
            }

            if (request.Kind is MessageKind.Load or MessageKind.Arrival)
                Expect(request.Read(Wire.ReadValue<Lodging>));
            Compute(() => Answer(request), beginsRound: request.Kind == MessageKind.Round);
        }
        else if (round is { } runner && runner.Awaited.All(tile => HalosFrom(tile).Count > 0))
        {
            Dictionary<int, Parcel> arrived = runner.Awaited.ToDictionary(tile => tile, tile => HalosFrom(tile).Dequeue());
            Compute(() => Advance(runner, arrived));
        }
    }

    private void Expect(Lodging lodging)
    {
        if (loaded is null)
            (hosted.Place, hosted.IsAtBorder) = ((lodging.Layer, Self.Tile), lodging.IsAtBorder);
        residence.Expect(hosted, lodging.Room, (long)(lodging.Slots * lodging.BytesPerSlot));
    }

    /// <summary>It need not wake for this.</summary>
    private void Reroute(Message request)
    {
        (Lodging lodging, Peer[] neighbours) = request.Read(reader => (reader.ReadValue<Lodging>(), reader.ReadArray<Peer>()));
        residence.Adjust(hosted, lodging.Room, lodging.IsAtBorder);
        loaded = loaded is { } own ? own with { Neighbours = neighbours.ToDictionary(peer => peer.Tile) } : null;
    }

    private void Compute(Func<List<(Peer To, Message Message)>> work, bool beginsRound = false)
    {
        Action Work()
        {
            List<(Peer To, Message Message)> outgoing = Guarded(work);
            long bytes = (long)(hosted.Slots * loaded?.BytesPerSlot ?? 0);
            residence.Finish(hosted, bytes, round?.StagesRun ?? int.MaxValue, outgoing.Count(item => IsNear(item.To)));
            return () =>
            {
                busy = false;
                outgoing.ForEach(item => Send(item.To, item.Message));
                if (!stopped)
                    Proceed();
            };
        }

        busy = true;
        residence.Ask(hosted, () => Host.Offload(Work), beginsRound);
    }

    private void Send(Peer to, Message message)
    {
        if (!stopped)
            Endpoint.Send(to, message);
    }

    private List<(Peer, Message)> Guarded(Func<List<(Peer, Message)>> work)
    {
        try
        {
            lock (hosted.Gate)
                return stopped ? [] : residence.Failure is { } failure ? throw new IOException(failure.Message) : work();
        }
        catch (Exception failure)
        {
            round = null;
            return [(Peer.Coordinator, Message.OfFailure(failure))];
        }
    }

    private List<(Peer, Message)> Answer(Message request)
    {
        if (request.Kind != MessageKind.Round)
            SpentBuffers.ReclaimIfDue();
        switch (request.Kind)
        {
            case MessageKind.Load:
                return [Load(request.Read(TileAssignment.Read))];
            case MessageKind.Round:
                (Pass[] passes, string checkpoint) = request.Read(reader => (reader.ReadArray<Pass>(), reader.ReadString()));
                if (checkpoint.Length > 0)
                    Save(checkpoint);
                (round, effort) = (new RoundRunner(passes), default);
                return Advance(round, []);
            case MessageKind.Restore:
                (string folder, int version, SavedTile[] files) =
                    request.Read(reader => (reader.ReadString(), reader.ReadInt32(), reader.ReadArray<SavedTile>()));
                string? damage = files.Select(file => Patience.Read(() => TileFile.Restore(hosted.Tile, folder, version, file), desk.Pause))
                    .FirstOrDefault(found => found is not null);
                return [Reply(writer => writer.Write(damage ?? ""))];
            case MessageKind.Move:
                return [request.Read(Depart)];
            case MessageKind.Arrival:
                return [request.Read(Arrive)];
            case MessageKind.Collect:
                return [Collect()];
            case MessageKind.Deliver:
                return [DeliverResult(request.Read(reader => reader.ReadJson(() => SharingJson.Default.Delivery))!)];
            default:
                throw new InvalidDataException($"A tile cannot answer a {request.Kind} message.");
        }
    }

    private (Peer, Message) Load(TileAssignment assignment)
    {
        Patch? input = desk.Local is { } job ? job.Input.Read(assignment.Input.Box)
            : assignment.Lens is { } lens ? Try(() => desk.Files is { } files ? lens.On(files.Image).Read(assignment.Input.Box) : null)
            : assignment.Input;
        if (input is null)
            return Reply(writer => writer.Write(false));

        Take(assignment, (blueprint, tiling) =>
        {
            var tile = new Tile(blueprint, tiling, Self.Tile, input);
            if (assignment.KeepsState)
                tile.TakeStateOf(hosted.Tile);
            return tile;
        });
        return Reply(writer =>
        {
            writer.Write(true);
            writer.Write(assignment.WantsFingerprint ? Fingerprint.Of(input, hosted.Tile.Grid.Core) : 0);
        });
    }

    private (Peer, Message) Depart(BinaryReader request)
    {
        (Peer place, TileAssignment assignment) = (request.ReadValue<Peer>(), TileAssignment.Read(request));
        Message arrival = Message.Of(MessageKind.Arrival, writer =>
        {
            assignment.Write(writer);
            hosted.Tile.PutOn(new MessageShelf(writer.BaseStream));
        });
        hosted.Dispose();
        residence.Release(hosted);
        return (place, arrival);
    }

    private (Peer, Message) Arrive(BinaryReader arrival)
    {
        Take(TileAssignment.Read(arrival), (blueprint, tiling) => new Tile(blueprint, tiling, Self.Tile, new MessageShelf(arrival.BaseStream)));
        return Reply(_ => { });
    }

    private void Take(TileAssignment assignment, Func<Blueprint, Tiling, Tile> create)
    {
        Problem problem = desk.Local?.Problem ?? assignment.Problem ?? throw new InvalidDataException("The problem is missing.");
        problem = problem with { Precision = assignment.Precision };
        Blueprint blueprint = desk.Blueprints.ForThisThread(problem);
        hosted.Take(create(blueprint, new Tiling(problem.GridSize, assignment.TileSize)), blueprint);
        loaded = (problem, assignment.Neighbours.ToDictionary(peer => peer.Tile), assignment.Lodging.BytesPerSlot);
    }

    /// <summary>The state is handed to the system at once, and reaches the disk while the tile goes on.</summary>
    private void Save(string folder)
    {
        void Tell(string failure, SavedTile saved) => Host.Offload(() => () => Send(Peer.Coordinator, Message.Of(MessageKind.Saved, writer =>
        {
            writer.Write(failure);
            writer.WriteValue(saved);
        })));

        TileFile.Save(hosted.Tile, folder, desk.Flush, saved => Tell("", saved), failure => Tell(failure.Message, default));
    }

    /// <summary>The planes are freed first, so that the result on its way out adds nothing to the peak memory.</summary>
    private (Peer, Message) Collect()
    {
        Patch result = hosted.Tile.Result();
        hosted.Dispose();
        if (desk.Local is not { } job)
            return Reply(writer => writer.WritePatch(result));
        job.Output.Write(result);
        return Reply(_ => { });
    }

    private (Peer, Message) DeliverResult(Delivery delivery)
    {
        Receipt? receipt = Try(() => desk.Files?.Deliver(delivery, hosted.Tile.Result()));
        if (receipt is not null)
            hosted.Dispose();
        return Reply(writer =>
        {
            writer.Write(receipt is not null);
            writer.WriteValue(receipt ?? default);
        });
    }

    private List<(Peer, Message)> Advance(RoundRunner runner, Dictionary<int, Parcel> arrived)
    {
        (Tile tile, (Problem problem, Dictionary<int, Peer> neighbours, _)) = (hosted.Tile, loaded!.Value);
        SpentBuffers.ReclaimIfDue(allowance: residence.Spare / 2);
        long start = Stopwatch.GetTimestamp();
        Dictionary<int, ChunkWriter> written = [];
        runner.Advance(
            tile, desk.Blueprints.ForThisThread(problem), new Post(neighbours.Keys, from => hosted.Open(arrived[from]), to => written[to] = new ChunkWriter()));

        List<(Peer, Message)> outgoing = [];
        foreach ((int to, ChunkWriter stream) in written)
        {
            (Peer neighbour, Message halo) = (neighbours[to], stream.ToMessage(MessageKind.Halo));
            outgoing.Add((neighbour, halo));
            effort += new Effort(0, halo.Length, neighbour.Node == Self.Node ? 0 : halo.Length);
        }

        desk.Impairment.HoldUp(start);
        effort += new Effort(Stopwatch.GetElapsedTime(start).TotalSeconds, 0, 0);
        if (runner.IsFinished)
        {
            round = null;
            (Tally tally, Effort resting) = hosted.TakeSums();
            outgoing.Add(Reply(new RoundReport(tally, effort + resting).Write));
        }

        return outgoing;
    }
}
