using Tessera.Imaging.Drawing;

namespace Tessera.Bench.Papers;

internal sealed class SurveyPaper(Lab lab, Page page, Gallery gallery)
{
    public void Run()
    {
        page.Paper("Holler and Weinmann", "Non-smooth variational regularization for processing manifold-valued data");
        SecondOrder();
        Jumps();
        Wavelets();
    }

    private void SecondOrder()
    {
        Sample sample = lab.Synth("sphere-ramps", "sphere", "--size 64");
        page.Experiment("TV, TV2 and TGV (Figure 6)", $"The weights are tuned, as in the paper. Stand-in: {sample.Origin}.");
        Trial[] trials = Orders(sample, "stand-in");
        gallery.Images("second-order", sample, FigureStyle.Colour, ("TV", trials[0].Path), ("TV2", trials[1].Path), ("TGV", trials[2].Path));
        if (lab.Real("sphere_image_noisy", "sphere", "MVIRT's image of directions", "sphere_image_truth") is not { } theirs)
            return;
        page.Text($"The same on {theirs.Origin}, with the noise that it comes with. We cannot confirm that this is the paper's input.");
        Orders(theirs, "MVIRT's image");
    }

    private Trial[] Orders(Sample sample, string name)
    {
        page.ScoreTable();
        Trial tv = lab.Tune(sample, "", 0.2), tv2 = lab.Tune(sample, "--regularizer tv2", 0.15);
        Trial tgv = lab.Tune(sample, "--regularizer tgv", 0.2, 0.3);
        page.Score($"TV, {name}", 5.7, tv);
        page.Score($"TV2, {name}", 8.4, tv2);
        page.Score($"TGV, {name}", 8.9, tgv);
        page.Finding($"TGV scores higher than TV2, and TV2 higher than TV ({name})", tgv.DeltaSnr > tv2.DeltaSnr && tv2.DeltaSnr > tv.DeltaSnr);
        return [tv, tv2, tgv];
    }

    private void Jumps()
    {
        Sample signal = lab.Synth("spd-signal", "spd", "--size 128"), image = lab.Synth("spd-blocks", "spd", "--size 32");
        page.Experiment("Potts and Mumford-Shah (Figures 8 and 9)", $"""
            The paper shows Mumford–Shah on a tensor signal and a corpus callosum, without scores. It has the exponent 1 on data and differences.
            Stand-ins: {signal.Origin}, which is piecewise smooth, and {image.Origin}, which is piecewise constant.
            α is tuned, and TV is there for comparison.
            """);
        page.ScoreTable();
        Trial Run(Sample sample, string name, string options, double alpha)
        {
            Trial trial = lab.Tune(sample, options, alpha);
            page.Score(name, null, trial);
            return trial;
        }

        Run(signal, "signal, TV", "", 0.5);
        Run(signal, "signal, Potts", "--regularizer potts", 0.7);
        const string linear = "--regularizer mumford-shah --exponent 1 --data l1 --beta 2";
        Run(signal, "signal, Mumford–Shah", "--regularizer mumford-shah", 1);
        Run(signal, "signal, the paper's exponents", linear, 2);
        Run(image, "image, the paper's exponents", linear, 1);
        Trial tv = Run(image, "image, TV", "", 0.3), potts = Run(image, "image, Potts", "--regularizer potts", 0.5);
        Trial smooth = Run(image, "image, Mumford–Shah", "--regularizer mumford-shah", 0.7);
        gallery.Images("jumps", image, FigureStyle.Colour, ("TV", tv.Path), ("Potts", potts.Path), ("Mumford–Shah", smooth.Path));
    }

    private void Wavelets()
    {
        Sample sample = lab.Synth("sphere-signal", "sphere", "--size 256 --noise 200", "gaussian:2");
        page.Experiment("Wavelet sparsity (Figure 11)", $"""
            A blurred and noisy signal of directions is restored with an ℓ¹ penalty on its details. The paper gives no score.
            Stand-in, with the paper's blur: {sample.Origin}. α is tuned.
            Its jumps are large, and ΔSNR, which squares the errors, mostly measures the few samples at them.
            """);
        page.ScoreTable();
        Trial Run(string wavelet) => lab.Tune(sample, $"--regularizer wavelet-l1 --wavelet {wavelet} --iterations 500", 0.05);
        (Trial linear, Trial cubic) = (Run("linear"), Run("dd"));
        page.Score("linear", null, linear);
        page.Score("Deslauriers–Dubuc", null, cubic);
        page.Score("TV, for comparison", null, lab.Tune(sample, "--iterations 500", 0.05));
        gallery.Images("wavelets", sample, FigureStyle.Plot, ("linear", linear.Path), ("Deslauriers–Dubuc", cubic.Path));
    }
}
