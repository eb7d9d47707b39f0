using Tessera.Cli.Output;
using Tessera.Solvers.Algorithms;

namespace Tessera.Tests.CommandLine;

public sealed class PaceTests
{
    [Fact]
    public void APhaseGoesOnAtItsOwnSpeed()
    {
        var pace = new Pace();
        pace.Of("surveying", 1, now: 50);

        Assert.Null(pace.Of("loading", 0, now: 100).SecondsLeft);
        Assert.Equal("loading, 25 %, about 3 min left", pace.Of("loading", 0.25, now: 160).ToString());
    }

    /// <summary>A gap of 1/k² closes to 1e-4 at iteration 100, and each takes two seconds.</summary>
    [Theory]
    [InlineData(5000, 1e-4, 120)]
    [InlineData(60, 1e-4, 40)]
    [InlineData(500, 0, 920)]
    public void TheRoundsEndAtTheToleranceOrAtTheCap(int cap, double tolerance, double seconds)
    {
        var pace = new Pace();
        Stand last = default;
        for (int k = 0; k <= 40; k += 8)
            last = pace.Of(new Measurement(k, 1, k == 0 ? 1 : 1.0 / (k * k)), new StopRule(cap, tolerance), now: 2 * k);

        Assert.Equal(seconds, last.SecondsLeft.Value, 1e-9);
    }
}
