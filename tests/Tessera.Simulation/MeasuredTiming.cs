using System.Diagnostics;
using Tessera.Node.Clustering;
using Tessera.Node.Entities;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Solvers.Grids;

namespace Tessera.Simulation;

/// <summary>
/// Times a job whose tiles hold one voxel each as if they were large. Kernels and packets are charged their measured
/// costs, and the coordinator's own code the time that it really takes. The coordinator does all that on one core. A
/// node handles each peer's packets in turn, as Akka does, and that time is taken from its kernels.
/// </summary>
/// <param name="costs">What things cost.</param>
/// <param name="hardware">Where they run.</param>
/// <param name="tiling">The image and the tiles that the simulated ones stand for.</param>
internal sealed class MeasuredTiming(Costs costs, Hardware hardware, Tiling tiling) : Timing
{
    /// <summary>A tensor's bytes in a file, in a checkpoint in single precision, and in memory.</summary>
    private const int BytesInFile = 24, BytesOfState = 101, BytesInMemory = 135;

    /// <summary>A kernel's time varies evenly within this share of its mean.</summary>
    private const double Jitter = 0.2;

    /// <summary>A second of Akka's gossip and heartbeats sends and receives so many packets at each process.</summary>
    private const double GossipPackets = 8;

    /// <summary>Placing a shard takes a request and an order to the node, and the answer to each.</summary>
    private const int PacketsToPlace = 4;

    private readonly Dictionary<int, Process> processes = [];
    private readonly Random random = new(1);
    private readonly BufferPool buffers = new();
    private readonly Line storage = new();
    private Machine? shared;
    private (long Since, TimeSpan Paused)? running;

    public override TimeSpan Tick => TimeSpan.FromSeconds(0.5);

    public override TimeSpan FailureTimeout => Hello.DefaultFailureTimeout;

    /// <summary>Two halves make the 0.3 s that Akka's hand-off was measured to add to a move.</summary>
    public override double HandOff => 0.15 / Tick.TotalSeconds;

    public override long LargeHaloBytes =>
        (long)(base.LargeHaloBytes / Math.Pow(tiling.TileSize.Volume, 2 / 3.0));

    /// <summary>The time as the coordinator sees it, when it has done what is on its hands.</summary>
    public double CoordinatorSeconds => Math.Max(Seconds, Coordinator.Thread.FreeAt);

    /// <summary>The processor seconds of the coordinator so far.</summary>
    public double CoordinatorWork => Coordinator.Work;

    /// <summary>The processor seconds of all processes so far.</summary>
    public double AllWork => processes.Values.Sum(process => process.Work);

    private double Seconds => Now * Tick.TotalSeconds;

    private Process Coordinator => ProcessOf(Peer.CoordinatorNode);

    public override void Carry(Frame frame, Action arrive)
    {
        if (running is not null)
            NoteCoordinator(runs: true);
        (Process from, Process to) = (ProcessOf(frame.Route.From.Node), ProcessOf(frame.Route.To.Node));
        double bytes = BytesOf(frame), packets = Math.Max(1, Math.Ceiling(bytes / ChunkWriter.ChunkSize));
        double handling = (packets * costs.Packet + bytes * costs.Byte) / 2;
        double window = (double)Link.Window * ChunkWriter.ChunkSize / (2 * hardware.Latency);
        double transfer = bytes / Math.Min(hardware.Bandwidth, window);

        // The chunks of a message overlap in these steps, so each step ends at least a chunk after the one before.
        double Then(double before, double end, double duration) => Math.Max(end, before + duration / packets);
        double written = from.Handle(Seconds, handling, LineFor(from, to));
        double sent = Then(written, from.Out.Use(Seconds, transfer), transfer);
        At(sent + hardware.Latency - Math.Min(transfer, sent - Seconds), () =>
        {
            double received = to.In.Use(Seconds, transfer);
            At(Then(received, to.Handle(Seconds, handling, LineFor(to, from)), handling), arrive);
        });
    }

    public override void Compute(int node, Message? request, Action work)
    {
        long voxels = tiling.TileSize.Volume;
        (double perVoxel, int bytes) = request switch
        {
            null => (costs.Iteration * (1 + Jitter * (2 * random.NextDouble() - 1)), 0),
            LoadTiles => (costs.Load, BytesInFile),
            WriteTiles => (costs.Write, BytesInFile),
            RestoreTile or RunTileRound { Checkpoint: not null } => (0, BytesOfState),
            _ => (0, 0),
        };
        Process process = ProcessOf(node);
        process.Work += voxels * perVoxel;
        double done = process.Machine.Run(Seconds, voxels * perVoxel);
        At(bytes == 0 ? done : Math.Max(done, UseStorage(process, voxels * bytes)), work);
    }

    public override void UseDisk(int node, Action work) => After(0, work);

    public override double PlaceShard() =>
        (Coordinator.Handle(Seconds, PacketsToPlace * costs.Packet / 2) - Seconds) / Tick.TotalSeconds;

    public override void NoteGreeting(int node, int pings)
    {
        // Each packet counts for both its ends, since a node gets as many pings and as much gossip as it sends.
        ProcessOf(node).Handle(Seconds, (1 + 2 * pings + GossipPackets) * costs.Packet);
        Coordinator.Handle(Seconds, costs.Packet);
    }

    /// <summary>The collector's pauses are left out, because they come from the simulated nodes' garbage.</summary>
    public override void NoteCoordinator(bool runs)
    {
        if (running is var (since, paused))
        {
            TimeSpan spent = Stopwatch.GetElapsedTime(since) - (GC.GetTotalPauseDuration() - paused);
            Coordinator.Handle(Seconds, Math.Max(0, spent.TotalSeconds));
        }

        running = runs ? (Stopwatch.GetTimestamp(), GC.GetTotalPauseDuration()) : null;
    }

    private void At(double seconds, Action action) => After(Math.Max(0, seconds - Seconds) / Tick.TotalSeconds, action);

    private double UseStorage(Process process, double bytes) => Math.Max(
        storage.Use(Seconds, bytes / hardware.StorageBandwidth),
        process.Files.Use(Seconds, bytes / hardware.Bandwidth));

    /// <summary>A simulated halo holds one voxel of a face, and a simulated tile one voxel of a tile.</summary>
    private double BytesOf(Frame frame)
    {
        if (frame is not Packet packet)
            return 0;
        if (packet.Kind == Message.KindOf(typeof(TileState)))
            return (double)tiling.TileSize.Volume * BytesInMemory;
        if (packet.Kind != Message.KindOf(typeof(HaloData)))
            return packet.Bytes.Length;
        (double bytes, Box layout) = (0, tiling.Layout);
        HaloOutbox.Unpack(new HaloData([packet.Bytes]), buffers, halo =>
        {
            Int3 step = layout.PositionOf(halo.To) - layout.PositionOf(halo.From);
            bytes += halo.Bytes.Count * tiling.TileSize.With(step.X != 0 ? 0 : step.Y != 0 ? 1 : 2, 1).Volume;
            buffers.Return(halo.Bytes);
        });
        return bytes;
    }

    private Line LineFor(Process own, Process peer) =>
        own == Coordinator ? own.Thread : own.Peers.GetValueOrDefault(peer) ?? (own.Peers[peer] = new Line());

    private Process ProcessOf(int node) => processes.GetValueOrDefault(node) ?? (processes[node] = new Process(
        hardware.SharedCores is { } cores ? shared ??= new Machine(cores) : new Machine(hardware.Threads)));

    /// <summary>Something that serves one request after another.</summary>
    private sealed class Line
    {
        public double FreeAt { get; private set; }

        /// <summary>Returns when this use ends.</summary>
        public double Use(double now, double duration) => FreeAt = Math.Max(FreeAt, now) + duration;
    }

    private sealed class Machine(int count)
    {
        private readonly Line[] cores = [.. Enumerable.Range(0, count).Select(_ => new Line())];

        /// <summary>The time that packets have taken from the kernels, which the next kernels make up for.</summary>
        public double Interrupted { get; set; }

        public double Run(double now, double duration)
        {
            double share = Math.Min(Interrupted, duration);
            Interrupted -= share;
            return cores.MinBy(core => core.FreeAt)!.Use(now, duration + share);
        }
    }

    private sealed class Process(Machine machine)
    {
        public Machine Machine => machine;

        public Dictionary<Process, Line> Peers { get; } = [];

        public Line Thread { get; } = new();

        public Line In { get; } = new();

        public Line Out { get; } = new();

        public Line Files { get; } = new();

        /// <summary>Its processor seconds so far.</summary>
        public double Work { get; set; }

        /// <summary>Spends time outside the kernels, and returns when that is done.</summary>
        public double Handle(double now, double duration, Line? line = null)
        {
            (Machine.Interrupted, Work) = (Machine.Interrupted + duration, Work + duration);
            return (line ?? Thread).Use(now, duration);
        }
    }
}
