using Tessera.Imaging.Drawing;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers.Grids;

namespace Tessera.Bench.Papers;

internal sealed class DouglasRachfordPaper(Lab lab, Page page, Gallery gallery)
{
    private const int HalfQuadraticIterations = 300;

    public void Run()
    {
        page.Paper(
            "Bergmann, Persch and Steidl",
            "A parallel Douglas–Rachford algorithm for minimizing ROF-like functionals on images with values in symmetric Hadamard manifolds");
        page.Text("""
            The excess is the energy above the minimum E*, as a share of it. Our E* is the lowest energy in the table; the paper's is its own lowest.
            Our runs have a fixed length, the paper's where it gives one. An iteration of our `half-quadratic` is one Jacobi step, where
            the paper's solves by Newton's method, so ours takes more iterations and cheaper ones.
            """);
        Gaussians();
        StructureTensors();
        Brain();
        Inpainting();
    }

    private static Entry Pdra(double eta, double lambda, int iterations, double? paper = null) =>
        new($"PDRA, η = {eta}", $"--solver pdra --step {eta} --relaxation {lambda}", iterations, paper);

    private static Entry Cppa(double eta, int iterations, double? paper = null) =>
        new($"CPPA, η = {eta}", $"--solver cppa --step {eta} --decay 1", iterations, paper);

    private static Entry HalfQuadratic(double delta, double? paper = null) =>
        new($"half-quadratic, δ = {delta}", $"--solver half-quadratic --smoothing {delta}", HalfQuadraticIterations, paper);

    private void Gaussians()
    {
        const double least = 184.3643;
        Sample sample = lab.Convert(lab.Synth("stack", "euclidean:20", "--size 50"), "gaussian", "--to gaussian");
        page.Experiment("Gaussians (Tables 1 and 2, Figure 5)", $"""
            Stand-in for 50×50 pixels of 20 pictures of a retina: {sample.Origin}.
            The paper's CPPA took 57 to 65 s. Its PDRA with λ = 0.9 took 34 to 65 s, and stopped after 278 iterations for η = 0.1.
            """);
        Entry[] entries =
        [
            Pdra(0.05, 0.9, 500, 1.180e-5 / least), Pdra(0.1, 0.9, 278, 2.969e-5 / least),
            Pdra(0.5, 0.9, 500, 2.785e-4 / least), Pdra(1, 0.9, 500, 5.027e-4 / least),
            Cppa(0.05, 1500, 44.80 / least), Cppa(0.1, 1500, 10.65 / least), Cppa(0.5, 1500, 1.055e-2 / least), Cppa(1, 1500, 1.953e-2 / least),
            HalfQuadratic(0.01),
        ];
        (Trial[] trials, double floor) = Race(sample, "--alpha 0.2", entries);
        page.Finding("every PDRA run ends below every CPPA run", trials[..4].Max(trial => trial.Energy) < trials[4..8].Min(trial => trial.Energy));
        gallery.Decay("decay-gaussians", sample, ((int[])[1, 3, 5, 6, 8]).Select(i => (entries[i].Label, trials[i], floor)));
        gallery.Images("gaussians", sample, FigureStyle.Colour, ("PDRA", trials[1].Path));
    }

    private void StructureTensors()
    {
        Sample grey = lab.Synth("grey", "euclidean", "--size 64 --noise 0.2");
        Sample Tensors(double rho) => lab.Convert(grey, "spd-det1", $"--to structure-tensor --sigma 0.8 --rho {rho}");
        Sample sample = Tensors(0.35);
        page.Experiment("Structure tensors (Figure 6)", $"""
            Stand-in, with the paper's size, noise and filters: {sample.Origin}.
            The paper runs only PDRA here, and gives pictures but no numbers. The edges of our image are low, and several drown in this noise.
            """);
        (Trial[] trials, _) = Race(sample, "--alpha 1.05", Pdra(0.4, 0.9, 500), Cppa(4, 1500), HalfQuadratic(0.01));
        gallery.Images("structure-tensors", sample, FigureStyle.Colour, ("not denoised, ρ = 1.2", Tensors(1.2).Path), ("PDRA", trials[0].Path));
    }

    private void Brain()
    {
        const double least = 109.7844;
        Sample sample = lab.Real("camino_crop", "spd", "The paper's crop, 60×40 tensors") ?? lab.Synth("spd-image", "spd", "--size 60x40");
        string input = sample.IsReal
            ? $"{sample.Origin}. Its 13 bad voxels were replaced by their nearest neighbours. The paper does the same, but does not say\n"
                + "how it breaks ties, and the energy depends on that. So compare the excess, and not the energy itself."
            : $"Stand-in: {sample.Origin}.";
        page.Experiment("The Camino crop (Table 3)", $"""
            {input}
            The paper's energies are 109.7844, 109.7854, 109.9617 and 109.7890, after 49, 1042, 13 and 28 iterations and 139, 643, 113 and 225 s.
            It gives no η for CPPA.
            """);
        (Trial[] trials, _) = Race(
            sample, "--alpha 0.05", Pdra(0.58, 0.93, 49, 0), Cppa(1, 1042, 109.7854 / least - 1), HalfQuadratic(0.1, 109.9617 / least - 1),
            HalfQuadratic(0.01, 109.7890 / least - 1));
        int[] ranking = [.. Enumerable.Range(0, trials.Length).OrderBy(i => trials[i].Energy)];
        page.Finding("PDRA ends lowest, then CPPA, then δ = 0.01, then δ = 0.1", ranking is [0, 1, 3, 2]);
        page.Finding("PDRA takes less time than CPPA", trials[0].Seconds < trials[1].Seconds);
    }

    private void Inpainting()
    {
        Scene clean = SceneKind.Named("spd-signal").Build([16, 16]), noisy = clean.With(new Noise(NoiseModel.Rician, 0.01));
        int width = clean.Codec.Manifold.Coordinates;
        double[] Frame(Box box)
        {
            double[] points = noisy.Points(box);
            foreach (Int3 position in box)
            {
                if (position is { X: >= 2 and < 13, Y: >= 2 and < 13 })
                    Array.Clear(points, width * box.IndexOf(position), width);
            }
            return points;
        }

        var sample = new Sample(lab.NewFile(), "spd", "the pattern of `spd-signal` in each of 16 columns", lab.NewFile());
        clean.Save(LocalFiles.At(sample.Truth!));
        (noisy with { Points = Frame }).Save(LocalFiles.At(sample.Path));
        page.Experiment("Inpainting (Figure 9)", $"""
            Stand-in: {sample.Origin}, with the paper's hole of 11×11 and Rician noise of 0.01.
            The paper's energies are 5.7107 and 5.7117, after 36 and 161 s. Its runs stop when the image no longer moves, so their lengths
            belong to its image. TV carries an edge across the hole only where that is cheaper than closing it off.
            """);
        (Trial[] trials, _) = Race(sample, "--alpha 0.1 --fill all", Pdra(3, 0.95, 117, 0), Cppa(12, 2210, 5.7117 / 5.7107 - 1), Pdra(3, 0.95, 2210));
        page.Finding("PDRA ends below CPPA (tested after its 117 iterations)", trials[0].Energy < trials[1].Energy);
        page.Finding("PDRA ends below CPPA (tested after 2210 iterations of each)", trials[2].Energy < trials[1].Energy);
        page.Finding("PDRA takes less time than CPPA", trials[0].Seconds < trials[1].Seconds);
        gallery.Images("inpainting", sample, FigureStyle.Glyphs, ("PDRA, 2210 iterations", trials[2].Path));
    }

    private (Trial[] Trials, double Floor) Race(Sample sample, string model, params Entry[] entries)
    {
        Trial[] trials = Array.ConvertAll(entries, entry => lab.Restore(sample, $"{model} {entry.Options}", entry.Iterations));
        Trial minimum = lab.Minimum(sample, model);
        double floor = trials.Append(minimum).Min(trial => trial.Energy);
        static string Text(double? excess) => excess switch { null => "", 0 => "lowest", _ => $"{excess:0.00e0}" };
        void Row(string label, double? paper, Trial trial)
        {
            double excess = trial.Energy / floor - 1;
            string reached = trial.Reaches(1.0001 * floor) is { } iteration ? $"{iteration}" : "not reached";
            page.Row(trial, label, Text(paper), Text(excess), $"{trial.Energy:f4}", reached);
            if (paper > 0 && excess > paper)
                page.FallsShort($"{label}: an excess of {excess:0.00e0} against {paper:0.00e0}");
        }

        page.Table("run", "paper's excess", "ours", "our energy", "iterations to 1e-4");
        foreach ((Entry entry, Trial trial) in entries.Zip(trials))
            Row(entry.Label, entry.Paper, trial);
        Row("the default solver", null, minimum);
        return (trials, floor);
    }

    /// <summary>A solver's run, and the paper's excess for it.</summary>
    private sealed record Entry(string Label, string Options, int Iterations, double? Paper);
}
