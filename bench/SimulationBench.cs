using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Simulation;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>
/// Measures what kernels and packets cost, checks the simulation against real runs, and runs it at scale.
/// </summary>
internal static class SimulationBench
{
    private const int MostNodes = 1024, Iterations = 40, CheckpointAt = 24, ColdFactor = 4;

    /// <summary>Nodes of 16 cores on 10 Gbit/s Ethernet, with a parallel file system.</summary>
    private static readonly Hardware Cluster =
        new(Threads: 16, Latency: 50e-6, Bandwidth: 1.25e9, StorageBandwidth: 1e11);

    private static readonly Hardware ThisMachine =
        new(Threads: 1, Latency: 10e-6, Bandwidth: 5e9, StorageBandwidth: 5e9)
        {
            SharedCores = Environment.ProcessorCount,
        };

    private static readonly Int3 Tile = 64 * Int3.One, TilesOfNode = new(4, 5, 5);

    public static void Run(Bench bench)
    {
        Volume volume = bench.Dense(128 * Int3.One);
        Costs costs = Measure(bench, volume);
        new Table("Measured costs:", "a tensor's iteration", "loading it", "writing it", "a packet", "a byte").Row(
            $"{1e9 * costs.Iteration:f0} ns", $"{1e9 * costs.Load:f0} ns", $"{1e9 * costs.Write:f0} ns",
            $"{1e6 * costs.Packet:f0} µs", $"{1e9 * costs.Byte:f1} ns");
        Check(bench, volume, costs);
        Disturb(bench, costs, undisturbed: Scale("the measured costs", costs, [8, 64, 256, MostNodes]));

        // The check finds the simulation optimistic, probably because packets between kernels meet cold caches.
        Costs dearer = costs with { Packet = ColdFactor * costs.Packet, Byte = ColdFactor * costs.Byte };
        Scale($"messages {ColdFactor} times as dear", dearer, [8, MostNodes]);
    }

    /// <summary>
    /// Packets are timed by what two nodes add to a tiny job, and bytes by what they add to a flat one.
    /// </summary>
    private static Costs Measure(Bench bench, Volume volume)
    {
        double Added(Int3 size, int iterations)
        {
            (Volume flat, Int3 half) = (bench.Dense(size), size with { X = size.X / 2 });
            return SteadyRun.Of(bench, flat, half, 2, iterations).Processor
                - SteadyRun.Of(bench, flat, half, 0, iterations).Processor;
        }

        const int side = 192, bytes = 72 * side * side;
        double packet = Added(new Int3(8, 4, 4), 10_000) / 2;
        double perByte = (Added(new Int3(4, side, side), 200) - packet * bytes / ChunkWriter.ChunkSize) / bytes;
        Run whole = bench.FastestSolve(volume.Path, $"{SteadyRun.Model} --iterations 1 --tile {Tile}");
        return new Costs(
            SteadyRun.Of(bench, volume, Tile, 0, 60).Processor / volume.Tensors,
            whole.Number("seconds", "load") / volume.Tensors,
            whole.Number("seconds", "collect") / volume.Tensors,
            packet,
            perByte);
    }

    /// <summary>
    /// The kernels' cost depends on the tiles' shape, so it is measured again for each, in one process.
    /// </summary>
    private static void Check(Bench bench, Volume volume, Costs costs)
    {
        var table = new Table(
            "Milliseconds per iteration on 128³ tensors and this machine:",
            "nodes", "tile", "processor time, measured", "simulated", "error", "elapsed, measured", "simulated",
            "error");
        foreach ((int nodes, Int3 tile) in new[] { (2, Tile), (8, new Int3(32, 32, 64)) })
        {
            Costs own = costs with { Iteration = SteadyRun.Of(bench, volume, tile, 0, 60).Processor / volume.Tensors };
            (double elapsed, double processor) = SteadyRun.Of(bench, volume, tile, nodes, 60);
            using var world = new ScaleSimulation(own, ThisMachine, new Tiling(volume.Size, tile), nodes);
            Moment simulated = world.Solve(120).PerIteration(from: 60);
            string[] Compare(double real, double model) =>
                [$"{1e3 * real:f0}", $"{1e3 * model:f0}", $"{model / real - 1:+0 %;-0 %}"];
            table.Row([$"{nodes}", $"{tile}", .. Compare(processor, simulated.AllWork),
                .. Compare(elapsed, simulated.Seconds)]);
        }
    }

    /// <summary>Returns the run on the most nodes.</summary>
    private static ScaleResult Scale(string assumption, Costs costs, int[] sizes)
    {
        var table = new Table(
            $"Simulated weak scaling, over {Iterations} iterations and with {assumption}:",
            "nodes", "tiles", "ms per iteration", "of the kernels' speed", "of 8 nodes' speed", "coordinator's load",
            "seconds in all");
        (double? first, ScaleResult? result) = (null, null);
        foreach (int nodes in sizes)
        {
            result = Simulate(costs, nodes);
            (double seconds, double coordinator, _) = result.PerIteration();
            double ideal = costs.Iteration * Tile.Volume * TilesOfNode.Volume / Cluster.Threads;
            table.Row(
                $"{nodes}", $"{TilingFor(nodes).Count:n0}", $"{1e3 * seconds:f0}", $"{ideal / seconds:p0}",
                $"{(first ??= seconds) / seconds:p0}", $"{coordinator / seconds:p0}", $"{result.Seconds:f1}");
        }

        return result!;
    }

    /// <summary>A node leaves at the end of the next round, so it is asked a round before another would die.</summary>
    private static void Disturb(Bench bench, Costs costs, ScaleResult undisturbed)
    {
        var table = new Table(
            $"Simulated faults on {MostNodes} nodes:", "fault", "after iteration", "checkpoints", "seconds lost");
        ScaleResult saved = Simulate(costs, MostNodes, NewCheckpoints());
        table.Row("none", "", "one", $"{saved.Seconds - undisturbed.Seconds:f1}");
        (string, int, bool, Action<ScaleSimulation>)[] faults =
        [
            ("a node dies", 32, true, world => world.Kill(MostNodes / 2)),
            ("a node leaves", 24, false, world => world.Members.AskToLeave(MostNodes / 2)),
            ("a node dies", 32, false, world => world.Kill(MostNodes / 2)),
        ];
        foreach ((string name, int iteration, bool saves, Action<ScaleSimulation> fault) in faults)
        {
            ScaleResult disturbed = Simulate(
                costs, MostNodes, saves ? NewCheckpoints() : null, world => world.At(iteration, () => fault(world)));
            if (disturbed.Nodes != MostNodes - 1 || disturbed.Energy != undisturbed.Energy)
                throw new InvalidOperationException($"When {name}, the others do not end with the same result.");
            double lost = disturbed.Seconds - (saves ? saved : undisturbed).Seconds;
            table.Row(name, $"{iteration}", saves ? "one" : "none", $"{lost:f1}");
        }

        CheckpointSpec NewCheckpoints() => new(bench[Guid.NewGuid().ToString()], CheckpointAt, Resume: false);
    }

    private static ScaleResult Simulate(
        Costs costs, int nodes, CheckpointSpec? checkpoints = null, Action<ScaleSimulation>? prepare = null)
    {
        // The largest cluster takes gigabytes, so the one before it must be gone.
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        using var world = new ScaleSimulation(costs, Cluster, TilingFor(nodes), nodes) { Checkpoints = checkpoints };
        prepare?.Invoke(world);
        return world.Solve(Iterations);
    }

    /// <summary>Doubles a node's block along each axis in turn, until there is one for each node.</summary>
    private static Tiling TilingFor(int nodes)
    {
        Int3 blocks = Int3.One;
        for (int axis = 0; blocks.Volume < nodes; axis = (axis + 1) % 3)
            blocks = blocks.With(axis, 2 * blocks[axis]);
        return new Tiling(blocks * TilesOfNode * Tile, Tile);
    }
}
