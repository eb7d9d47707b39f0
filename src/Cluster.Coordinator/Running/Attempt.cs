using System.Diagnostics;
using Tessera.Coordinator.Rounds;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>The coordinator's rules: load the tiles, grant rounds until the schedule stops, collect the result.</summary>
internal sealed class Attempt(Job job, IJobObserver observer, IReadOnlyList<Peer> tiles, TileCalls calls, Action<JobResult> finish)
{
    private readonly Schedule schedule = new(job.Problem.Method, job.Stop);
    private readonly Stopwatch solving = new();
    private Effort effort;

    public void Start()
    {
        Blueprint blueprint = Solver.Build(job.Problem, VectorWidth.Best);
        Dictionary<int, Peer> peers = tiles.ToDictionary(peer => peer.Tile);
        Tiling tiling = job.Plan.Tiling;
        Message Assign(Peer tile)
        {
            Box box = Tile.InputBox(blueprint, tiling, tile.Tile);
            Peer[] neighbours = [.. tiling.Overlapping(box).Where(peers.ContainsKey).Select(index => peers[index])];
            return Message.Of(MessageKind.Load, new TileAssignment(job.Problem, tiling.TileSize, neighbours, job.Input.Read(box)).Write);
        }
        calls.Ask(new Call(Assign, (_, _) => { }, IsBulky: true), () => Continue(Course.Beginning(job.Plan.Census.Holes > 0)));
    }

    private void Continue(Course course)
    {
        if (course.Stopped is not null)
        {
            Grant([new Pass(Routine.Summarise)], summary => Collect(course, summary));
            return;
        }
        Pass[] round = schedule.NextRound(course);
        Grant(round, tally =>
        {
            Course next = schedule.After(course, round, tally);
            if (!next.History.IsEmpty)
                observer.RoundFinished(next.History[^1]);
            Continue(next);
        });
    }

    private void Grant(Pass[] round, Action<Tally> then)
    {
        Message grant = Message.Of(MessageKind.Round, writer => writer.WriteArray<Pass>(round));
        Tally tally = Tally.Zero;
        void Add(Peer _, Message reply)
        {
            RoundReport report = reply.Read(RoundReport.Read);
            tally += report.Tally;
            effort += report.Effort;
        }
        solving.Start();
        calls.Ask(new Call(_ => grant, Add), () =>
        {
            solving.Stop();
            then(tally);
        });
    }

    private void Collect(Course course, Tally summary)
    {
        var call = new Call(_ => Message.Empty(MessageKind.Collect), (_, reply) => job.Output.Write(reply.Read(Wire.ReadPatch)), IsBulky: true);
        double movement = summary[Quantity.Movement] / job.Plan.Census.Known;
        calls.Ask(call, () => finish(new JobResult(course, (long)summary[Quantity.Unreached], movement, solving.Elapsed, effort)));
    }
}
