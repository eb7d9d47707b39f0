using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Synthetic;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;

namespace Tessera.Bench.Papers;

internal sealed class ProximalPointPaper(Lab lab, Page page, Gallery gallery)
{
    public void Run()
    {
        page.Paper("Weinmann, Demaret and Storath", "Total variation regularization for manifold-valued data");
        Tensors();
        Interferogram();
        Colours();
        Directions();
        Rotations();
    }

    private void Tensors()
    {
        Sample Measured(Sample scene) => scene with { Path = PaperScan.Measure(scene.Truth!, lab.NewFile()) };
        Sample sample = Measured(lab.Synth("spd-blocks", "spd", "--size 24"));
        page.Experiment("Diffusion tensors (Figures 1 and 2)", """
            Stand-in: the truth of `synth spd-blocks --size 24`, measured as the paper describes. Its three algorithms took 72.2, 205.0 and 129.8 s.
            The last two rows test what the score depends on. The first has larger regions. The second also has unbiased noise:
            tensors fitted to noisy signals are biased, and no averaging removes that.
            """);
        page.ScoreTable();
        string[] solvers = ["cppa", "pppa", "fast-pppa"];
        Trial[] trials = Array.ConvertAll(solvers, solver => lab.Restore(sample, $"--alpha 0.7 --solver {solver}", 4000));
        foreach ((string solver, Trial trial) in solvers.Zip(trials))
            page.Score($"`{solver}`, the paper's α", 19.03, trial);
        page.Score("the default solver, tuned", 19.03, lab.Tune(sample, "", 0.7));
        page.Score("tuned, on `--size 128`", 19.03, lab.Tune(Measured(lab.Synth("spd-blocks", "spd", "--size 128")), "", 0.7));
        const string unbiased = "--size 128 --noise-model gaussian --noise 0.35";
        page.Score($"tuned, on `{unbiased}`", 19.03, lab.Tune(lab.Synth("spd-blocks", "spd", unbiased), "", 0.7));
        page.Finding("the three algorithms give one result (taken here as within 0.1 dB)", trials.Max(t => t.DeltaSnr) - trials.Min(t => t.DeltaSnr) < 0.1);
        gallery.Images("tensors", sample, FigureStyle.Colour, ("TV, α = 0.7", trials[0].Path));

        if (lab.Real("camino_slice", "spd", "a slice of the Camino brain") is not { } brain)
            return;
        page.Text($"Figure 1 has no truth. We use {brain.Origin}, which need not be the paper's slice.");
        page.Table("run", "paper's time", "our energy");
        foreach ((string name, string paper, Trial trial) in new[]
        {
            ("the paper's method", "496.0 s", lab.Restore(brain, "--alpha 0.11 --solver cppa", 4000)),
            ("the default solver", "", lab.Restore(brain, "--alpha 0.11")),
        })
        {
            page.Row(trial, name, paper, $"{trial.Energy:f3}");
        }
    }

    private void Interferogram()
    {
        Sample sample = lab.Synth("insar", "circle", "--size 150");
        page.Experiment("InSAR (Figure 3)", $"""
            The paper shows 150×150 pixels of Vesuvius, and gives no score. Stand-in of that size: {sample.Origin}.
            Its noise has no outliers, which are what the paper prefers the ℓ¹ and Huber terms for.
            """);
        page.Table("run", "paper's time", "our energy", "our ΔSNR");
        string[] terms = ["l2", "l1", "huber"];
        Trial Run(Sample input, string term) => lab.Restore(input, $"--alpha 0.6 --data {term} --solver cppa", 600);
        foreach (Trial trial in terms.Select(term => Run(sample, term)))
            page.Row(trial, "stand-in", "about 20 s", $"{trial.Energy:f1}", $"{trial.DeltaSnr:f2} dB");
        if (lab.Real("vesuvius", "circle", "all of Vesuvius") is { } volcano)
        {
            foreach (Trial trial in terms.Select(term => Run(volcano, term)))
                page.Row(trial, volcano.Origin, "", $"{trial.Energy:f1}", "no truth");
        }
        gallery.Images("insar", sample, FigureStyle.Colour, ("ℓ² data term", Run(sample, "l2").Path), ("ℓ¹ data term", Run(sample, "l1").Path));
    }

    private void Colours()
    {
        const double sigma = 0.18;
        Sample inLch = lab.Synth("colour", "lch", "--size 128 --noise 0.16"), inRgb = inLch with { Path = WithChannelNoise(inLch.Truth!, sigma) };
        double Psnr(Sample sample, string path) => (double)lab.Compare(sample, path)["restored"]!["psnr"]!;
        page.Experiment("LCh against RGB (Figure 4)", $"""
            The paper's input has a PSNR of 15.64 dB, with Gaussian noise in a colour space that it does not name. So there are two stand-ins:
            {inLch.Origin}, with noise on L, C and h ({Psnr(inLch, inLch.Path):f2} dB), and the same image with noise of σ = {sigma}
            on R, G and B, clipped ({Psnr(inRgb, inRgb.Path):f2} dB). α is tuned for PSNR. The RGB runs have `--manifold euclidean:3`.
            """);
        page.ScoreTable("PSNR");
        (Trial Trial, double Psnr) Best(Sample sample, string manifold, string name, double paper)
        {
            Trial trial = lab.Tune(sample with { Manifold = manifold }, "", 0.2, score: run => Psnr(sample, run.Path));
            double psnr = Psnr(sample, trial.Path);
            page.Score(name, paper, trial, psnr);
            return (trial, psnr);
        }

        (Trial Trial, double Psnr) rgb = Best(inLch, "euclidean:3", "noise in LCh, TV in RGB", 23.92);
        (Trial Trial, double Psnr) lch = Best(inLch, "lch", "noise in LCh, TV in LCh", 32.13);
        double flat = Best(inRgb, "euclidean:3", "noise in RGB, TV in RGB", 23.92).Psnr, curved = Best(inRgb, "lch", "noise in RGB, TV in LCh", 32.13).Psnr;
        page.Finding("LCh scores higher than RGB (tested with noise in LCh)", lch.Psnr > rgb.Psnr);
        page.Finding("LCh scores higher than RGB (tested with noise in RGB)", curved > flat);
        page.Text($"""
            Noise on R, G and B changes the mean chroma from {Chroma(inRgb.Truth!):f2} to {Chroma(inRgb.Path):f2}, in units of 100.
            Averaging in LCh keeps such a bias, where averaging in RGB cancels it.
            """);
        gallery.Images("colour", inLch, FigureStyle.Colour, ("TV in RGB", rgb.Trial.Path), ("TV in LCh", lch.Trial.Path));
    }

    private void Directions()
    {
        Sample sample = lab.Synth("sphere-image", "sphere", "--size 32 --noise 12.7");
        page.Experiment("Directions (Figure 5)", $"Stand-in, with the paper's κ: {sample.Origin}. The paper took 12.9 s.");
        page.ScoreTable();
        Trial theirs = lab.Restore(sample, "--alpha 0.5 --data l1 --solver cppa", 7000), tuned = lab.Tune(sample, "--data l1", 0.7);
        page.Score("the paper's α", 6.85, theirs);
        page.Score("tuned", 6.85, tuned);
        gallery.Images("directions", sample, FigureStyle.Colour, ("ℓ¹-TV, α = 0.5", theirs.Path), ("ℓ¹-TV, tuned", tuned.Path));
    }

    private void Rotations()
    {
        page.Experiment("Rotations (Figure 6)", """
            Stand-in, with the paper's length and its one jump: `synth so3-signal --noise κ`. We do not have the paper's κ, and try three.
            The paper's distance is √2 times ours, so its α = 2 for TV is our √2. For Huber's function we assume the τ = √2 and ω = 1 of its
            InSAR experiment, with which its α = 0.9 is our 0.45 with τ = 2. It took 1.3 and 4.7 s.
            """);
        Rotations(10);
        Rotations(30);
        (Sample sample, Trial tv, Trial huber) = Rotations(75);
        gallery.Images("rotations", sample, FigureStyle.Plot, ("TV, tuned", tv.Path), ("Huber, tuned", huber.Path));
    }

    private (Sample Sample, Trial Tv, Trial Huber) Rotations(int kappa)
    {
        const string huber = "--regularizer huber --huber 2,1";
        Sample sample = lab.Synth("so3-signal", "so3", $"--noise {kappa}");
        page.ScoreTable();
        Trial theirTv = lab.Restore(sample, "--alpha 1.414 --solver cppa", 1000), theirHuber = lab.Restore(sample, $"--alpha 0.45 {huber} --solver cppa", 1000);
        page.Score($"κ = {kappa}, TV, the paper's α", 6.32, theirTv);
        page.Score($"κ = {kappa}, Huber, the paper's α", 9.15, theirHuber);
        Trial tv = lab.Tune(sample, "", 0.3);

        // Where Huber's function turns linear matters as much as its weight.
        Trial smooth = ((double[])[1, 0.5, 0.25, 0.125]).Select(omega => lab.Tune(sample, $"--regularizer huber --huber 2,{omega}", 0.3))
            .MaxBy(trial => trial.DeltaSnr)!;
        page.Score($"κ = {kappa}, TV, tuned", 6.32, tv);
        page.Score($"κ = {kappa}, Huber, α and ω tuned", 9.15, smooth);
        page.Finding($"Huber's regulariser scores higher than TV (tested with the paper's α, κ = {kappa})", theirHuber.DeltaSnr > theirTv.DeltaSnr);
        page.Finding($"Huber's regulariser scores higher than TV (tested with both tuned, κ = {kappa})", smooth.DeltaSnr > tv.DeltaSnr);
        return (sample, tv, smooth);
    }

    private static double Chroma(string path)
    {
        using var image = ManifoldImage.Open(path, new ImageOptions { Manifold = "lch" }, FileContext.Local);
        return image.Read(Box.Of(image.Size)).Points.Chunk(3).Average(point => point[1]);
    }

    private string WithChannelNoise(string truth, double sigma)
    {
        using ArrayFile clean = ArrayFormat.OpenFile(truth, FileContext.Local);
        var box = Box.Of(clean.Info.GridSize(2));
        double[] noisy = new Noise(NoiseModel.Gaussian, sigma).Apply(new EuclideanCodec(3).Manifold, box, clean.Read(2, box));
        string path = lab.NewFile();
        using ArrayWriter writer = ArrayFormat.CreateFile(LocalFiles.At(path), clean.Info.Shape[..2], [3]);
        writer.Write(box, Array.ConvertAll(noisy, channel => Math.Clamp(channel, 0, 1)));
        writer.Commit();
        return path;
    }
}
