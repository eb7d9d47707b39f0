using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Rounds;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>What the coordinator can have the tiles of one epoch do. Each step calls its last argument when all have done it.</summary>
internal sealed class Attempt(Job job, Blueprint blueprint, TileCalls calls, Ledger ledger)
{
    private readonly StoreCalls direct = new(job.Store, calls, ledger);

    public TileCalls Calls => calls;

    public void Load(Action then)
    {
        Dictionary<int, Peer> peers = calls.Tiles.ToDictionary(peer => peer.Tile);
        Tiling tiling = job.Plan.Tiling;
        TileAssignment Assign(Peer tile, Func<Box, Patch> read)
        {
            Box box = Tile.InputBox(blueprint, tiling, tile.Tile);
            Peer[] neighbours = [.. tiling.Overlapping(box).Where(peers.ContainsKey).Select(index => peers[index])];
            return new TileAssignment(job.Problem, tiling.TileSize, neighbours, read(box));
        }
        direct.Load(tile => Assign(tile, box => new Patch(box, [], [])), loaded =>
        {
            Message Request(Peer tile) =>
                loaded.Contains(tile.Tile) ? Message.Empty(MessageKind.Skip) : Message.Of(MessageKind.Load, Assign(tile, job.Input.Read).Write);
            calls.Ask(new Call(Request) { IsBulky = true }, then);
        });
    }

    public void Restore(Checkpoint checkpoint, Action<string> failed, Action then)
    {
        Tiling tiling = job.Plan.Tiling;
        ILookup<int, SavedTile> files = checkpoint.Manifest.Tiles
            .SelectMany(file => tiling.Overlapping(file.Box), (file, tile) => (tile, file)).ToLookup(pair => pair.tile, pair => pair.file);
        Message Request(Peer tile) => Message.Of(MessageKind.Restore, writer =>
        {
            writer.Write(checkpoint.Folder);
            writer.WriteArray<SavedTile>([.. files[tile.Tile]]);
        });
        calls.Ask(new Call(Request) { Failed = failed }, () => Grant([new Pass(Routine.Resume)], _ => then()));
    }

    public void Grant(Pass[] round, Action<Tally> then)
    {
        Message grant = Message.Of(MessageKind.Round, writer => writer.WriteArray<Pass>(round));
        Tally tally = Tally.Zero;
        void Add(Peer _, Message reply)
        {
            RoundReport report = reply.Read(RoundReport.Read);
            tally += report.Tally;
            ledger.Effort += report.Effort;
        }
        long start = Stopwatch.GetTimestamp();
        calls.Ask(new Call(_ => grant, Add), () =>
        {
            ledger.SolveTime += Stopwatch.GetElapsedTime(start);
            then(tally);
        });
    }

    public void Save(CheckpointStore store, Course course, Action then)
    {
        string? folder = null;
        void Fail(string cause)
        {
            if (folder is not null)
                CheckpointStore.Remove(folder);
            string way = store.Latest is { } last ? $"continue from iteration {last.Manifest.Course.Iteration} with --resume" : "run the job again";
            throw new JobFailedException($"The checkpoint of iteration {course.Iteration} could not be written: {cause}\nMend that, and {way}.");
        }
        void OnDisk(Action action)
        {
            try
            {
                action();
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
            {
                Fail(failure.Message);
            }
        }
        OnDisk(() => folder = store.Begin(course, calls.Epoch));
        Message request = Message.Of(MessageKind.Save, writer => writer.Write(folder!));
        List<SavedTile> files = [];
        calls.Ask(new Call(_ => request, (_, reply) => files.Add(reply.Read(Wire.ReadValue<SavedTile>))) { Failed = Fail }, () =>
        {
            OnDisk(() => store.Commit(folder!, course, files));
            then();
        });
    }

    public void Collect(Action then) => direct.Collect(job.Plan.Tiling, adoptions =>
    {
        Message Request(Peer tile) => Message.Empty(adoptions.ContainsKey(tile.Tile) ? MessageKind.Skip : MessageKind.Collect);
        void Take(Peer tile, Message reply)
        {
            if (adoptions.TryGetValue(tile.Tile, out Action? adopt))
                adopt();
            else
                job.Output.Write(reply.Read(Wire.ReadPatch));
        }
        calls.Ask(new Call(Request, Take) { IsBulky = true }, then);
    });
}
