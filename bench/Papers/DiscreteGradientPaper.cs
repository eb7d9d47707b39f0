namespace Tessera.Bench.Papers;

internal sealed class DiscreteGradientPaper(Lab lab, Page page, Gallery gallery)
{
    public void Run()
    {
        page.Paper("Celledoni, Eidnes, Owren and Ringholm", "Dissipative numerical schemes on Riemannian manifolds with applications to gradient flows");
        Interferogram();
        Tensors();
    }

    private void Interferogram()
    {
        const int iterations = 1500;
        Sample sample = lab.Synth("insar", "circle", "--size 64");
        page.Experiment("Energy decay on InSAR (Figure 3)", $"""
            Stand-in for 150×150 pixels of Vesuvius, on which the paper took 0.1 s per iteration: {sample.Origin}.
            As in the paper, each run has its own E*, here its last energy, which is why the curves plunge at their ends.
            The order is the p of E − E* ∝ k⁻ᵖ, from iteration 50 to 500.
            """);
        (string Label, Trial Trial)[] runs =
            Compare(sample, 0.3, iterations, (50, 500), "1 to 2", ("τ = 0.002", "--step 0.002"), ("τ = 0.005, halved", "--step 0.005 --halve-every 200"));
        page.Finding("the error falls faster when τ is halved", Order(runs[1].Trial, (50, 500)) > Order(runs[0].Trial, (50, 500)));
        gallery.Decay("decay-insar", sample, runs.Select(run => (run.Label, run.Trial, run.Trial.Energy)));
    }

    private void Tensors()
    {
        Sample sample = lab.Real("camino_crop", "spd", "The 60×40 crop of the Camino brain") ?? lab.Synth("spd-image", "spd", "--size 32");
        page.Experiment("Energy decay on tensors (Figure 5)", $"""
            The paper took about 7 s for 57 iterations on 72×73 tensors of the Camino brain.
            {(sample.IsReal ? "" : "Stand-in: ")}{sample.Origin} takes their place.
            The paper's mixed strategy goes from τ = 0.05 to 0.01 after 12 iterations; ours halves τ every 12. The order is from iteration 10 to 30.
            The paper's tangent basis is not orthonormal and ours is, so equal values of τ are not equal steps.
            """);
        (string Label, Trial Trial)[] runs = Compare(
            sample, 0.05, 60, (10, 30), "plotted only",
            ("τ = 0.05", "--step 0.05"), ("τ = 0.01", "--step 0.01"), ("τ = 0.05, halved", "--step 0.05 --halve-every 12"));
        page.Finding("lowering τ during the run gives a lower energy than keeping τ = 0.05", runs[2].Trial.Energy < runs[0].Trial.Energy);
    }

    private (string Label, Trial Trial)[] Compare(
        Sample sample, double alpha, int iterations, (int, int) stretch, string paper, params (string Label, string Options)[] steps)
    {
        Trial minimum = lab.Minimum(sample, $"--alpha {alpha}");
        (string Label, Trial Trial)[] runs =
            Array.ConvertAll(steps, step => (step.Label, lab.Restore(sample, $"--alpha {alpha} --solver discrete-gradient {step.Options}", iterations)));
        page.Table("run", "paper's order", "ours", "energy", "above the default solver's");
        foreach ((string label, Trial trial) in runs)
        {
            string energies = $"{trial.History[0].Energy:f3} → {trial.Energy:f3}";
            page.Row(trial, label, paper, $"{Order(trial, stretch):f2}", energies, $"{trial.Energy / minimum.Energy - 1:p3}");
        }
        page.Row(minimum, "the default solver", "", "", $"{minimum.Energy:f3}", "");
        page.Finding(
            "the energy never rises (tested after each round of iterations)",
            runs.All(run => run.Trial.History.Zip(run.Trial.History.Skip(1)).All(pair => pair.Second.Energy <= pair.First.Energy)));
        return runs;
    }

    private static double Order(Trial trial, (int From, int To) stretch)
    {
        (int Iteration, double Energy) Round(int iteration) => trial.History.Last(round => round.Iteration <= iteration);
        ((int from, double early), (int to, double late)) = (Round(stretch.From), Round(stretch.To));
        return Math.Log((early - trial.Energy) / (late - trial.Energy)) / Math.Log((double)to / from);
    }
}
