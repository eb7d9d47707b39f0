using Tessera.Imaging.Synthetic;

namespace Tessera.Bench;

internal static class ModelBench
{
    private static readonly (string Command, string Options)[] Smooth =
    [
        ("denoise", "--solver cppa"), ("denoise", "--regularizer tv2"), ("denoise", "--regularizer tv+tv2"), ("denoise", "--regularizer ic"),
        ("denoise", "--regularizer tgv"), ("denoise", "--regularizer tgv --isotropic"), ("denoise", "--regularizer tgv --transport pole"),
        ("denoise", "--regularizer tgv --transport parallel"), ("deconvolve", "--kernel gaussian:1"), ("deconvolve", "--kernel gaussian:1 --solver gfb"),
    ];

    private static readonly string[] Growing = ["--regularizer wavelet-l1", "--regularizer wavelet-l0", "--solver discrete-gradient"];

    public static void Run(Bench bench)
    {
        var table = new Table("Each model on 128x128 tensors, one thread, in double precision:", "model", "ms per iteration", "times the first");
        (string tensors, double first) = (Scene(bench, "spd-image", 128), 0);
        foreach ((string command, string options) in Smooth)
        {
            double seconds = bench.Restore(command, tensors, $"{options} --alpha 0.1 --threads 1 --tolerance 0 --iterations {(first == 0 ? 500 : 30)}")
                .SecondsPerIteration;
            first = first == 0 ? seconds : first;
            table.Row($"`{command} {options}`", $"{1000 * seconds:f1}", $"{seconds / first:f1}");
        }

        (string phase, string slice) = (Phase(bench), bench.Data("fields/camino_slice.npy") ?? Scene(bench, "spd-blocks", 64));
        table = new Table("Seconds of solving with two threads, α = 0.3, 20 iterations:", "method", Path.GetFileName(phase),
            Path.GetFileName(slice));
        foreach (string method in Growing.Select(options => $"{options} --iterations 20 --tolerance 0"))
        {
            string Time(string input, string manifold) => $"{bench.Denoise(input, $"{method} --manifold {manifold} --alpha 0.3 --threads 2").SolveSeconds:f2}";
            table.Row($"`{method.Split(" --iter")[0]}`", Time(phase, "circle"), Time(slice, "spd"));
        }

        int[] sides = [400, 800, 1600];
        string[] images = [.. sides.Select(side => Scene(bench, "insar", side))];
        table = new Table("Nanoseconds per voxel and iteration on phase images, one thread:", ["method", .. sides.Select(side => $"{side}x{side}")]);
        foreach (string method in Growing)
        {
            int iterations = method == Growing[^1] ? 3 : 10;
            double Each(string image, int side) =>
                bench.Denoise(image, $"{method} --manifold circle --alpha 0.3 --threads 1 --tolerance 0 --iterations {iterations}")
                    .SecondsPerIteration / (side * side);
            table.Row([$"`{method}`", .. images.Zip(sides, (image, side) => $"{1e9 * Each(image, side):f0}")]);
        }
    }

    public static void CompareJumps(Bench bench)
    {
        (string release, string phase) = (Release.Build(bench), Phase(bench));
        var table = new Table(
            $"{Path.GetFileName(phase)} from start to exit, beside {Release.Commit}:", "model", "seconds then", "now", "times sooner", "energy then", "now");
        foreach (string model in (string[])["potts --alpha 0.3", "potts --alpha 2", "mumford-shah --alpha 0.3", "mumford-shah --alpha 2"])
        {
            Run Time(string? product) => bench.Restore(product, "denoise", phase, $"--manifold circle --regularizer {model}".Split(' '));
            (Run Then, Run Now)[] turns = [.. Enumerable.Range(0, 3).Select(_ => (Time(release), Time(null)))];
            (Run then, Run now) = (turns.MinBy(turn => turn.Then.WallSeconds).Then, turns.MinBy(turn => turn.Now.WallSeconds).Now);
            table.Row(
                $"`{model}`", $"{then.WallSeconds:f1}", $"{now.WallSeconds:f1}", $"{then.WallSeconds / now.WallSeconds:f1}",
                $"{then.Number("energy"):f0}", $"{now.Number("energy"):f0}");
        }
    }

    private static string Phase(Bench bench) => bench.Data("fields/vesuvius.npy") ?? Scene(bench, "insar", 430);

    private static string Scene(Bench bench, string name, int side)
    {
        SceneKind kind = SceneKind.Named(name);
        kind.Create(side).With(kind.UsualNoise).Save(LocalFiles.At(bench[$"{name}-{side}.npy"]));
        return bench[$"{name}-{side}.npy"];
    }
}
