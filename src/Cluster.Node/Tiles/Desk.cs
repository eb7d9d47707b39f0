using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Resting;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Node.Tiles;

/// <summary>
/// A job whose coordinator is in this process, so that nothing of it need travel in messages. That spares two copies of
/// every voxel each way, and the fifth of a second that the problem's serializer takes to set up.
/// </summary>
internal sealed record LocalJob(Problem Problem, IImageSource Input, IImageSink Output);

/// <summary>Does a request of the kind <see cref="MessageKind.Errand"/>, with the files and on so many threads.</summary>
internal delegate Message ErrandRunner(Message request, JobFiles files, int threads);

/// <summary>What the entities of one process share during one job: its files, its memory and its scratch space.</summary>
/// <param name="blueprints">The compute threads' working memory.</param>
/// <param name="threads">How many those are.</param>
internal sealed class Desk(Blueprints blueprints, int threads) : IDisposable
{
    private readonly Lock gate = new(), opening = new();
    private readonly ComputePool movers = new(Residence.MoversFor(threads)), flushers = new(Residence.MoversFor(threads));
    private FileContext context = FileContext.Local;
    private (long Epoch, Residence Residence, ScratchFile File)? current;
    private InputTicket? ticket;
    private int allowedThreads = int.MaxValue;
    private (ulong Key, Lazy<JobFiles?> Files)? opened;

    public Blueprints Blueprints => blueprints;

    /// <summary>Those that the job may use.</summary>
    public int Threads => Math.Min(threads, allowedThreads);

    public RoundTrips Trips { get; } = new();

    public LocalJob? Local { get; init; }

    public ErrandRunner? Errands { get; init; }

    /// <summary>The node's own folder for scratch space, which goes before the job's.</summary>
    public string? OwnScratch { get; init; }

    /// <summary>The most that the node's user allows.</summary>
    public long Memory { get; init; } = long.MaxValue;

    /// <summary>In place of the threads that wait for the disk.</summary>
    public Action<Action>? Background { get; init; }

    /// <summary>Waits before a read is tried again.</summary>
    public Action<TimeSpan> Pause { get; init; } = Thread.Sleep;

    public Impairment Impairment { get; init; } = new();

    /// <summary>Null if this node does not see them. They are opened on first use, and stay open across epochs.</summary>
    public JobFiles? Files => opened?.Files.Value;

    public Sight Brief(Briefing briefing)
    {
        bool isOwn = OwnScratch is not null || briefing.IsScratchNamed, isShared = !isOwn && Directory.Exists(briefing.Scratch);
        string folder = isOwn ? Directory.CreateDirectory(OwnScratch ?? briefing.Scratch).FullName
            : isShared ? briefing.Scratch
            : Path.GetTempPath();
        lock (opening)
        {
            (ticket, allowedThreads) = (briefing.Input, briefing.Threads);
            context = FileContext.Local with
            {
                ScratchFolder = folder,
                Memory = Math.Min(Memory, briefing.Memory),
                Threads = Threads,
                KeepsChunks = true,
            };
            if (ticket is not null && opened?.Key != ticket.Key)
                opened = ticket.IsHere ? (ticket.Key, new Lazy<JobFiles?>(Open)) : null;
            return new Sight(opened is not null, folder, isShared ? "" : Environment.MachineName, context.FreeBytes);
        }
    }

    /// <summary>Those of an earlier epoch are given up.</summary>
    public (Residence Residence, ScratchFile File) LodgingsOf(long epoch)
    {
        lock (gate)
        {
            if (current is var (same, residence, file) && same == epoch)
                return (residence, file);
            residence = new Residence(Threads, Background ?? movers.Run);
            file = new ScratchFile(() => context.ScratchFolder);
            if (current is null || current.Value.Epoch < epoch)
            {
                current?.File.Dispose();
                current = (epoch, residence, file);
            }

            return (residence, file);
        }
    }

    /// <summary>Runs something that waits for the disk, and holds up neither the work nor the tiles that move.</summary>
    public void Flush(Action flush) => (Background ?? flushers.Run)(flush);

    public void Dispose()
    {
        movers.Dispose();
        flushers.Dispose();
        current?.File.Dispose();
        if (opened?.Files is { IsValueCreated: true, Value: { } files })
        {
            files.Dispose();
            files.Image.Dispose();
        }
    }

    private JobFiles? Open() => ticket is null ? null : new JobFiles(ticket.Open(context));
}
