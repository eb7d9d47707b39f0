using Tessera.Imaging.Drawing;

namespace Tessera.Bench.Papers;

internal sealed class InverseProblemsPaper(Lab lab, Page page, Gallery gallery)
{
    private const string Trajectory = "--solver gfb-traj", Robust = "--data l1 --solver cppa";

    public void Run()
    {
        page.Paper("Storath and Weinmann", "Variational regularization of inverse problems for manifold-valued data");
        page.Text("Its data term is dᵖ and ours is dᵖ/p, so α = λ/p.");
        Signals();
        Solvers();
        Images();
    }

    private Sample Steps(string kernel, int seed = 1) => lab.Synth("circle-steps", "circle", $"--noise 100 --seed {seed}", kernel);

    private void Signals()
    {
        page.Experiment("Deconvolving signals (Figure 1)", """
            All inputs are stand-ins, with the paper's kernels, noise levels, weights and solvers. A signal has few jumps, so its score varies
            with the noise that is drawn; the range over seeds follows the table. The paper's six scores are assigned in the order of its
            extracted text: the angles, then the tensors.
            """);
        page.ScoreTable();
        (string Kernel, double Angles, double Tensors)[] cases = [("gaussian:1:7", 11.6, 8.6), ("triangle:7", 8.6, 7.9), ("box:7", 3.9, 3.6)];
        Sample[] angles = Array.ConvertAll(cases, entry => Steps(entry.Kernel));
        Trial[] trials = [.. angles.Zip(cases, (sample, entry) => Score(sample, entry.Angles, $"--alpha 0.05 {Trajectory}", 1000))];
        foreach ((string kernel, _, double paper) in cases)
            Score(lab.Synth("spd-signal", "spd", "--size 128 --noise 0.03", kernel), paper, $"--alpha 1 {Robust}", 1000);
        string Range(string kernel)
        {
            double[] scores = [.. Enumerable.Range(1, 10).Select(seed => lab.Restore(Steps(kernel, seed), $"--alpha 0.05 {Trajectory}", 1000).DeltaSnr)];
            return $"{scores.Min():f1} to {scores.Max():f1} dB with `{kernel}`";
        }

        page.Text($"Over the seeds 1 to 10, the angles score {string.Join(", ", cases.Select(entry => Range(entry.Kernel)))}.");
        page.ScoreTable();
        page.Score("the Gaussian kernel, tuned", cases[0].Angles, lab.Tune(angles[0], "", 0.05));
        gallery.Images("deconvolved-signal", angles[1], FigureStyle.Plot, ("TV, triangular kernel", trials[1].Path));
    }

    private void Solvers()
    {
        Sample sample = Steps("gaussian:1:7");
        page.Experiment("Solvers for deconvolution (Figure 2)", $"""
            The paper plots the energy, and gives no table. Stand-in: {sample.Origin}. Each solver has its default steps,
            which cool, and inertia, which the paper's lack. E* is the lowest energy of any solver after 5000 iterations.
            """);
        string[] solvers = ["gfb", "gfb-traj", "stochastic-gfb", "cppa"];
        Trial[] Run(int iterations) => Array.ConvertAll(solvers, solver => lab.Restore(sample, $"--alpha 0.05 --solver {solver}", iterations));
        (Trial[] trials, double floor) = (Run(1000), Run(5000).Min(trial => trial.Energy));
        page.Table("solver", "paper's decay", "our energy after 10", "100", "1000 iterations", "above E*");
        foreach ((string solver, Trial trial) in solvers.Zip(trials))
        {
            page.Row(
                trial, $"`{solver}`", solver == "gfb" ? "slow" : "fast", $"{trial.EnergyAt(10):f4}", $"{trial.EnergyAt(100):f4}", $"{trial.Energy:f4}",
                $"{trial.Energy - floor:0.0e0}");
        }
        page.Finding("plain `gfb` ends above the other three (taken here as by 1 %)", trials[1..].All(trial => 1.01 * trial.Energy < trials[0].Energy));
        page.Finding(
            "the other three do about equally well (within 1 %)", trials[1..].Max(trial => trial.Energy) < 1.01 * trials[1..].Min(trial => trial.Energy));
        page.Finding("`gfb-traj` is more than ten times as fast as `cppa`", 10 * trials[1].Seconds < trials[3].Seconds);
        page.Text("""
            Our `cppa` takes the proximal step of each term's linearisation, which costs about as much as a gradient step.
            Our `gfb` starts from a long step; the paper puts its slowness down to short steps.
            """);
        gallery.Decay("decay-deconvolution", sample, solvers.Zip(trials, (solver, trial) => (solver, trial, floor)));
    }

    private void Images()
    {
        const string tgv = $"--alpha 0.1 --beta 0.233 --regularizer tgv {Trajectory}";
        page.Experiment("Deconvolving images (Figures 3, 4 and 6)", """
            All inputs are stand-ins, with the paper's kernels, weights and solvers. Its r = 0.2 and s = 0.3 for TGV are our α = 0.1 and β = 0.233.
            It states no noise levels for these images, and runs 1000 iterations.
            """);
        page.ScoreTable();
        Sample Angles(string kernel) => lab.Synth("circle-blocks", "circle", "--size 64 --noise 100", kernel);
        Sample Tensors(string kernel) => lab.Synth("spd-blocks", "spd", "--size 20 --noise 0.01", kernel);
        Sample angles = Angles("gaussian:1:5"), tensors = Tensors("gaussian:1:5");
        Sample directions = lab.Synth("sphere-image", "sphere", "--size 48 --noise-model gaussian --noise 0.1", "gaussian:1.5:5");
        (Trial Usual, Trial Longer) Both(Sample sample, double paper)
        {
            Trial usual = Score(sample, paper, tgv, 1000), longer = lab.Restore(sample, tgv, 5000);
            page.Score($"{sample.Origin}, run longer", paper, longer);
            return (usual, longer);
        }

        (Trial ofAngles, Trial sharper) = Both(angles, 6.0);
        Both(Angles("box:5"), 3.5);
        Trial ofDirections = Score(directions, 4.7, $"--alpha 0.05 {Trajectory}", 300), ofTensors = Score(tensors, 4.6, $"--alpha 0.1 {Robust}", 300);
        Score(Tensors("box:5"), 6.0, $"--alpha 0.1 {Robust}", 300);
        page.Text($"With TGV and the Gaussian kernel, the energy is {ofAngles.Energy:f2} after 1000 iterations and {sharper.Energy:f2} after 5000.");
        gallery.Images("deconvolved-angles", angles, FigureStyle.Colour, ("TGV, 1000 iterations", ofAngles.Path), ("TGV, 5000 iterations", sharper.Path));
        gallery.Images("deconvolved-directions", directions, FigureStyle.Colour, ("TV", ofDirections.Path));
        gallery.Images("deconvolved-tensors", tensors, FigureStyle.Colour, ("ℓ¹-TV", ofTensors.Path));
    }

    private Trial Score(Sample sample, double paper, string options, int iterations)
    {
        Trial trial = lab.Restore(sample, options, iterations);
        page.Score(sample.Origin, paper, trial);
        return trial;
    }
}
