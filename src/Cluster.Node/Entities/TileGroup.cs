using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Entities;

/// <summary>
/// The tiles of one node, as its executor drives them. It passes each of the scheduler's requests on to their actors,
/// and adds their answers up to one.
/// </summary>
internal sealed class TileGroup(Entity executor) : IDisposable
{
    private AssignTiles placement = new(default, [], [], [], 0, false);
    private HaloPlan? halos;
    private CheckpointWriter? checkpoint;

    /// <summary>Takes a tile's answer to the request that is running.</summary>
    private Action<Peer, Message>? takeAnswer;
    private Action<TileState>? takeState;
    private int unreported;

    public void Assign(AssignTiles request)
    {
        placement = request;
        HaloPlan plan = halos = new(
            request,
            executor.Job.Worker.LargeHaloBytes,
            executor.Epoch.Buffers,
            (node, data) => executor.Post(Peer.ExecutorOn(node), data));
        Ask<Done>(own => new AssignTile(request, own, plan), (_, _) => { }, () => new Done(), reportsProgress: false);
    }

    public void Load(LoadTiles request)
    {
        ulong fingerprint = 0;
        Ask<TilesLoaded>(_ => request, (_, one) => fingerprint += one.Fingerprint, () => new TilesLoaded(fingerprint));
    }

    /// <summary>
    /// Reads the files' indices on a thread that may wait, and gives each tile the sections it meets.
    /// </summary>
    public void Restore(RestoreTiles request) => executor.Job.Worker.Flush(() =>
    {
        try
        {
            (IStore store, string? damage) = (executor.Job.StoreFor(request.Folder, writes: false), null);
            Dictionary<int, List<(string, TileSection)>> sections = SectionsByTile(store, request);
            executor.Host.Post(() => Ask<TilesRestored>(
                own => new RestoreTile(store, sections[own.Address.Tile]),
                (_, one) => damage ??= one.Damage,
                () => new TilesRestored(damage)));
        }
        catch (Exception failure)
        {
            executor.Post(
                Peer.Scheduler,
                failure is InvalidDataException ? new TilesRestored(failure.Message) : Failure.Of(failure));
        }
    });

    public void Run(RunRound round)
    {
        checkpoint = round.Checkpoint.Length == 0 ? null : new CheckpointWriter(
            round.Checkpoint,
            () => executor.Job.StoreFor(Path.GetDirectoryName(round.Checkpoint)!, writes: true),
            placement.Tiles.Length,
            executor.Job.Worker.Flush,
            saved => executor.Host.Post(() =>
            {
                checkpoint = null;
                executor.Send(Peer.Scheduler, saved);
            }));
        halos?.BeginRound();
        (var request, Reduction sums, RoundCost cost) = (new RunTileRound(round, checkpoint), Reduction.Zero, default);
        Ask<RoundDone>(
            _ => request,
            (_, one) => (sums, cost) = (sums + one.Sums, cost + one.Cost),
            () => new RoundDone(sums, cost),
            reportsProgress: false);
    }

    public void Write(WriteTiles request)
    {
        executor.Epoch.Buffers.Clear();
        Dictionary<int, WriteSummary> written = [];
        Ask<TilesWritten>(
            _ => request,
            (tile, one) => written[tile.Tile] = one.Summaries[0],
            () => new TilesWritten(Array.ConvertAll(placement.Tiles, own => written[own.Address.Tile])));
    }

    /// <summary>Fetches one tile at a time, because a moving tile is in memory twice.</summary>
    public void Adopt(AdoptTiles request)
    {
        Dictionary<int, Peer> addresses = placement.Tiles.ToDictionary(own => own.Address.Tile, own => own.Address);
        int adopted = 0;
        void FetchNext()
        {
            if (adopted == request.Former.Length)
                Answer(new Done());
            else
                executor.Send(Peer.ExecutorOn(request.Former[adopted].Node), new FetchTile(request.Former[adopted]));
        }

        takeState = state =>
            executor.Send(addresses[request.Former[adopted].Tile], new AdoptTile(request.Problem, state));
        takeAnswer = (_, _) =>
        {
            (adopted, unreported) = (adopted + 1, unreported + 1);
            FetchNext();
        };
        FetchNext();
    }

    public void Receive(HaloData data) => halos?.Receive(data);

    public void Receive(TileState state) => takeState?.Invoke(state);

    public void ReceiveAnswer(Peer tile, Message answer) => takeAnswer?.Invoke(tile, answer);

    public void Tick()
    {
        if (unreported + (checkpoint?.TakeProgress() ?? 0) is > 0 and var count)
            executor.Send(Peer.Scheduler, new TileProgress(count));
        unreported = 0;
    }

    public void Dispose()
    {
        if (checkpoint is not null)
            executor.Job.Worker.Flush(checkpoint.Dispose);
    }

    private Dictionary<int, List<(string, TileSection)>> SectionsByTile(IStore store, RestoreTiles request)
    {
        Dictionary<int, List<(string, TileSection)>> byTile = [];
        foreach (TileAssignment own in placement.Tiles)
            byTile[own.Address.Tile] = [];
        foreach (CheckpointFile file in request.Files)
        {
            string path = Path.Combine(request.Folder, file.Name);
            TileSection[] sections =
                RetryPolicy.Read(() => FileIndex.Read(store, path, file), executor.Job.Worker.Sleep);
            foreach (TileSection section in sections)
            {
                foreach (int tile in placement.Topology.Tiling.Overlapping(section.Box))
                    byTile.GetValueOrDefault(tile)?.Add((path, section));
            }
        }

        return byTile;
    }

    private void Ask<TAnswer>(
        Func<TileAssignment, Message> request,
        Action<Peer, TAnswer> take,
        Func<Message> sum,
        bool reportsProgress = true) where TAnswer : Message
    {
        int due = placement.Tiles.Length;
        takeAnswer = (tile, answer) =>
        {
            take(tile, (TAnswer)answer);
            unreported += reportsProgress ? 1 : 0;
            if (--due == 0)
                Answer(sum());
        };
        foreach (TileAssignment own in placement.Tiles)
            executor.Send(own.Address, request(own));
        if (placement.Tiles.Length == 0)
            Answer(sum());
    }

    private void Answer(Message answer)
    {
        (takeAnswer, takeState, unreported) = (null, null, 0);
        executor.Send(Peer.Scheduler, answer);
    }
}
