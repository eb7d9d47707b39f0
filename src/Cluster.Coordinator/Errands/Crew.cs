using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Running;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Errands;

/// <summary>Nodes that may open the input.</summary>
/// <param name="Undertake">Returns when they have done something.</param>
/// <param name="Input">What they open.</param>
internal sealed record Helpers(Action<Undertaking> Undertake, InputTicket Input);

/// <summary>
/// Runs errands on the nodes that see a job's files, and in this process what they do not do. So an error that is the
/// file's is met here, and reaches the user as it would without nodes.
/// </summary>
internal sealed class Crew(JobFiles files, Site site, IJobObserver observer, CancellationToken cancellation)
{
    private Epoch? latest;

    public JobFiles Files => files;

    public Site Site => site;

    public IJobObserver Observer => observer;

    public CancellationToken Cancellation => cancellation;

    public Helpers? Helpers { get; set; }

    public Briefing Briefing => new(Helpers?.Input, site.Scratch, site.IsScratchNamed, site.Memory)
    {
        Threads = site.CapsThreads ? site.Threads : int.MaxValue,
    };

    /// <summary>Whether a node saw the files when they were last asked.</summary>
    public bool HasNodes => latest?.Sights.Values.Any(sight => sight.SeesInput) == true;

    /// <summary>The processes that will host tiles, as far as that is known.</summary>
    public IReadOnlyList<NodeOffer> Nodes => latest?.Nodes is { Count: > 0 } joined ? joined : site.Expected;

    /// <summary>Their free scratch space together, or null if they have not said.</summary>
    public double? FreeScratch => site.Nodes is null
        ? (files.Context with { ScratchFolder = site.Scratch }).FreeBytes
        : latest is not { Sights.Count: > 0 } ? null
        : latest.Sights.Values.DistinctBy(sight => (sight.Machine, sight.Scratch)).Sum(sight => (double)sight.FreeBytes);

    private static Tiling Whole => new(Int3.One, Int3.One);

    /// <summary>Null if no node could open the input.</summary>
    public Findings? AskForFindings() => OnNodes("looking", Whole, () => new LookAtValues(), bytesEach: 0).Results[0];

    /// <summary>The same nodes, for the input as it is opened with its findings.</summary>
    public Crew With(JobFiles reopened) => new(reopened, site, observer, cancellation)
    {
        latest = latest,
        Helpers = Helpers is null ? null : Helpers with { Input = Helpers.Input with { Findings = reopened.Image.Findings } },
    };

    /// <summary>An errand that takes no box.</summary>
    public TResult Once<TResult>(string phase, Func<Errand<TResult>> begin) => ForEach(phase, Whole, begin)[0];

    /// <param name="phase">For the user.</param>
    /// <param name="parts">The boxes, each of which gives a result.</param>
    /// <param name="begin">Makes the errand. It is called again after a fault, which undoes all that was done.</param>
    /// <param name="bytesEach">The memory that a box takes, if that may limit the threads.</param>
    public TResult[] ForEach<TResult>(string phase, Tiling parts, Func<Errand<TResult>> begin, long bytesEach = 0)
    {
        observer.Advance(phase, 0);
        (Errand<TResult> errand, TResult[] results, bool[] isDone) = OnNodes(phase, parts, begin, bytesEach);
        int[] left = [.. Enumerable.Range(0, parts.Count).Where(part => !isDone[part])];
        void Run(int i) => results[left[i]] = errand.Run(parts[left[i]], new Means(files, site.Threads, cancellation));

        Workers.ForEach(left.Length, AtOnce(site.Expected[0], bytesEach), Run, share => observer.Advance(phase, share), cancellation);
        return results;
    }

    private static int AtOnce(NodeOffer node, long bytesEach) =>
        (int)Math.Clamp((node.Memory - MemoryNeed.OfProcess(node)) / Math.Max(1, bytesEach), 1, node.Threads);

    private (Errand<TResult> Errand, TResult[] Results, bool[] IsDone) OnNodes<TResult>(
        string phase, Tiling parts, Func<Errand<TResult>> begin, long bytesEach)
    {
        (Errand<TResult>? errand, TResult[] results, bool[] isDone, int done) = (null, new TResult[parts.Count], new bool[parts.Count], 0);
        Func<int, Message> Begin()
        {
            Array.Clear(isDone);
            (errand, done) = (begin(), 0);
            return part => errand.RequestFor(parts[part]);
        }

        void Take(int part, Message reply)
        {
            (results[part], isDone[part]) = (Errand<TResult>.ResultOf(reply), true);
            observer.Advance(phase, (double)++done / parts.Count);
        }

        if (Helpers is not null)
        {
            var chores = new Chores(Briefing, parts, node => Math.Min(parts.Count, AtOnce(node, bytesEach)), Begin, Take);
            Helpers.Undertake(chores);
            latest = chores.Epoch;
        }

        return (errand ?? begin(), results, isDone);
    }
}
