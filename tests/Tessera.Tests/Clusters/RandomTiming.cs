using Tessera.Node.Protocol;
using Tessera.Simulation;

namespace Tessera.Tests.Clusters;

/// <summary>
/// Delays, losses and copies that a seed controls. The same seed gives the same events in the same order.
/// </summary>
internal sealed class RandomTiming(int seed) : Timing
{
    public const int TimeoutTicks = 20;

    public Random Random { get; } = new(seed);

    /// <summary>The chance of each of: a frame is lost, is repeated, is delayed for many ticks.</summary>
    public double FaultRate { get; set; }

    public override TimeSpan Tick => TimeSpan.FromSeconds(0.25);

    public override TimeSpan FailureTimeout => TimeoutTicks * Tick;

    public override double HandOff => Random.NextDouble();

    /// <summary>Every other seed sends the tests' tiny halos in several messages, as large ones are.</summary>
    public override long LargeHaloBytes { get; } = seed % 2 == 0 ? 500 : long.MaxValue;

    public override void Carry(Frame frame, Action arrive)
    {
        int copies = Random.NextDouble() < FaultRate ? 0 : Random.NextDouble() < FaultRate ? 2 : 1;
        for (int i = 0; i < copies; i++)
            After(Random.NextDouble() * (Random.NextDouble() < FaultRate ? 15 : 0.05), arrive);
    }

    public override void Compute(int node, Message request, Action work) => After(0.04 * Random.NextDouble(), work);

    public override void UseDisk(int node, Action work) => After(0.05 * Random.NextDouble(), work);

    public override double PlaceShard() => 0.05 * Random.NextDouble();
}
