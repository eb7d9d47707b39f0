using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Planning;
using Tessera.Imaging.Sharing;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>
/// The calls that take an image to the tiles of one epoch, and back. Tiles read and write the files themselves where
/// they can, and the coordinator streams the rest.
/// </summary>
internal sealed class TileTransfers(Job job, Blueprint blueprint, TileLodgings lodgings, Epoch epoch, IJobObserver observer)
{
    /// <summary>One is read, one travels and one is unpacked.</summary>
    private const int InFlightPerNode = 3;

    private const long MostInFlight = 512 << 20;

    private readonly Tiling tiling = job.Plan.Tiling;
    private readonly Ledger ledger = epoch.Ledger;

    /// <summary>The tiles that have read for themselves.</summary>
    private readonly HashSet<int> readers = [];

    private Peer[] Tiles => lodgings.Tiles;

    /// <param name="problem">In single or in double precision.</param>
    /// <param name="keepsState">Whether the tiles go on from where they are.</param>
    public IEnumerable<Call> Load(Problem problem, bool keepsState)
    {
        (long start, Quarters quarters, Action advance) = (Stopwatch.GetTimestamp(), lodgings.QuartersFor(problem), Counter("loading"));
        Message Request(Peer tile, Lens? lens)
        {
            TileAssignment assignment = lodgings.Assign(tile, problem, quarters);
            assignment = assignment with
            {
                Input = job.IsEmbedded || lens is not null ? assignment.Input : job.Input.Read(assignment.Input.Box),
                Lens = lens,
                KeepsState = keepsState,
                WantsFingerprint = job.Plan.Fingerprint != 0,
            };
            return Message.Of(MessageKind.Load, assignment.Write);
        }

        ulong fingerprint = 0;
        bool IsLoaded(Message reply)
        {
            if (reply.Read(reader => reader.ReadBoolean() ? reader.ReadUInt64() : (ulong?)null) is not { } part)
                return false;
            Interlocked.Add(ref fingerprint, part);
            advance();
            return true;
        }

        readers.Clear();
        yield return new Call(
            [.. Tiles.Where(tile => epoch.Sights[tile.Node].SeesInput)],
            tile => Request(tile, job.Handover!.Delivery.Lens),
            (tile, reply) => _ = IsLoaded(reply) && readers.Add(tile.Tile));
        yield return Stream(Tiles.Where(tile => !readers.Contains(tile.Tile)), tile => Request(tile, null), (_, reply) => IsLoaded(reply));
        if (fingerprint != job.Plan.Fingerprint)
            throw JobFailedException.OfChangedInput();

        if (job.IsEmbedded)
            SpentBuffers.Return(job.Plan.Census.Active);
        ledger.StoreTiles = (readers.Count, 0);
        ledger.TransferTime = ledger.TransferTime with { Load = ledger.TransferTime.Load + Stopwatch.GetElapsedTime(start) };
    }

    /// <param name="checkpoint">The latest.</param>
    /// <param name="corrupt">Told of each file that is.</param>
    public Call Restore(Checkpoint checkpoint, Action<string> corrupt)
    {
        ILookup<int, SavedTile> files = checkpoint.Manifest.Tiles
            .SelectMany(file => tiling.Overlapping(file.Box), (file, tile) => (tile, file))
            .ToLookup(pair => pair.tile, pair => pair.file);
        Message Request(Peer tile) => Message.Of(MessageKind.Restore, writer =>
        {
            writer.Write(checkpoint.Folder);
            writer.Write(checkpoint.Manifest.StoredVersion);
            writer.WriteArray<SavedTile>([.. files[tile.Tile]]);
        });
        Action advance = Counter("restoring");
        void Take(Peer tile, Message reply)
        {
            if (reply.Read(reader => reader.ReadString()) is { Length: > 0 } damage)
                corrupt(damage);
            job.Checkpoints!.Watch.NoteProgress();
            advance();
        }

        return new Call(Tiles, Request, Take) { Fail = cause => new JobFailedException(CheckpointStore.Unreadable(checkpoint.Folder, cause)) };
    }

    public IEnumerable<Call> Collect()
    {
        (long start, Action advance, HashSet<Peer> writers) = (Stopwatch.GetTimestamp(), Counter("collecting"), []);
        job.Handover?.Begin(tiling, nodesSeeInput: readers.Count > 0);
        if (readers.Count > 0 && job.Output == job.Handover && job.Handover is { Delivery: { Staging: not null } delivery } handover)
        {
            Message request = Message.Of(MessageKind.Deliver, writer => writer.WriteJson(delivery, () => SharingJson.Default.Delivery));
            yield return new Call(Array.FindAll(Tiles, tile => readers.Contains(tile.Tile) && epoch.Sights[tile.Node].SeesInput), _ => request, (tile, reply) =>
            {
                if (reply.Read(reader => reader.ReadBoolean() ? reader.ReadValue<Receipt>() : (Receipt?)null) is not { } receipt)
                    return;
                handover.Note(tiling[tile.Tile], receipt);
                writers.Add(tile);
                advance();
            });
        }

        yield return Stream(Tiles.Except(writers), _ => Message.Empty(MessageKind.Collect), (_, reply) =>
        {
            if (!job.IsEmbedded)
                job.Output.Write(reply.Read(Wire.ReadPatch));
            advance();
        });
        ledger.StoreTiles = (readers.Count, writers.Count);
        ledger.TransferTime = ledger.TransferTime with { Collect = Stopwatch.GetElapsedTime(start) };
    }

    /// <summary>The nodes take turns, so that all links are busy.</summary>
    private Call Stream(IEnumerable<Peer> some, Func<Peer, Message> request, Action<Peer, Message> reply)
    {
        Func<string, Exception> fail = cause => new JobFailedException($"A tile failed: {cause}{job.WayOut}");
        if (job.IsEmbedded)
            return new Call([.. some], request, reply) { Fail = fail };
        long bytesEach = 3 * tiling.TileSize.Volume * (blueprint.Data.Rows + (blueprint.Signal?.Rows ?? 0)) * sizeof(double);
        long allowed = Math.Min(MostInFlight, (job.Briefing.Memory - MemoryNeed.ProcessInCluster) / 2) / bytesEach;
        Peer[] inTurn = [.. some.GroupBy(tile => tile.Node).SelectMany(own => own.Index()).OrderBy(pair => pair.Index).Select(pair => pair.Item)];
        return new Call(inTurn, request, reply) { BulkyAtOnce = (int)Math.Clamp(allowed, 1, InFlightPerNode * epoch.Nodes.Count), Fail = fail };
    }

    private Action Counter(string phase)
    {
        int done = 0;
        return () => observer.Advance(phase, (double)Interlocked.Increment(ref done) / Tiles.Length);
    }
}
