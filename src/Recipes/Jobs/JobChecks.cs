using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes.Jobs;

/// <summary>Finds the settings of a job that would have no effect, or that do not go together.</summary>
internal static class JobChecks
{
    /// <summary>Refuses what is wrong whatever the input holds.</summary>
    public static void RefuseUnusable(JobSpec job, Model model)
    {
        (InputSpec input, bool inpaints) = (job.Input, job.Operation == Operation.Inpaint);
        (string shape, string kernel) = (Setting.Shape.Mention(), Setting.Kernel.Mention());
        (bool Holds, Func<string> Text)[] faults =
        [
            (job.Given.Contains(Setting.Huber)
                && (model.Data.Penalty.Huber ?? model.Regularizer.PairPenalty.Huber) is null,
                () => $"{Setting.Huber.Mention()} has no effect without {Setting.Data.Mention("huber")} or " +
                    $"{Setting.Regularizer.Mention("huber")}. Leave it out."),
            (inpaints && input.Options.WeightsPath is not null,
                () => $"{Setting.Weights.Mention()} has no effect, because inpaint holds the known voxels fixed. " +
                    $"To restore them too, use denoise with {Setting.Fill.Mention()}."),
            (input.Options.NoiseLevel is { } noise && !ImageOptions.IsNoiseLevel(noise),
                () => $"{Setting.Noise.Mention(input.Options.Noise)} is not a standard deviation. " +
                    "Give a number above 0, or a file."),
            (inpaints && model.Alpha == 0,
                () => $"{Setting.Alpha.Mention("0")} would leave the holes at their first guess. " +
                    "Leave it out: it only scales the energy of inpaint."),
            (job.Operation == Operation.Deconvolve && input.Kernel is null == input.Matrix is null,
                () => $"Give either {kernel}, such as {Setting.Kernel.Mention("gaussian:1")}, or " +
                    $"{Setting.Operator.Mention("FILE")}."),
            (input is { Shape: not null, Matrix: null },
                () => $"{shape} goes with {Setting.Operator.Mention("FILE")}, and with no {kernel}."),
            (input is
                {
                    Shape: not null,
                    Options: not { MaskPath: null, Fill: null, WeightsPath: null, Spacing: null },
                },
                () => $"{shape} takes no {Setting.Mask.Mention()}, {Setting.Fill.Mention()}, " +
                    $"{Setting.Weights.Mention()} or {Setting.Spacing.Mention()}, as it has two grids. " +
                    "Make a measurement NaN to leave it out."),
            (input.Shape is not null && job.ChoosesAlpha,
                () => $"{shape} needs a number for {Setting.Alpha.Mention()}, because measurements do not show " +
                    "their noise."),
        ];
        if (Array.Find(faults, fault => fault.Holds).Text is { } text)
            throw new InputException(text());
    }

    /// <summary>
    /// Warnings about settings that go with the model, but have nothing to do on this grid. They are not refused,
    /// because one set of options may serve many files.
    /// </summary>
    public static IEnumerable<string> IdleSettings(JobSpec job, Model model, Int3 grid)
    {
        bool isSignal = grid.Volume == Math.Max(grid.X, Math.Max(grid.Y, grid.Z));
        bool hasJumps = model.Regularizer.Jumps is not null;
        (bool Holds, string Reason, Setting[] Settings)[] cases =
        [
            (isSignal, "a signal has only one axis",
                [Setting.Isotropic, Setting.Diagonals, Setting.Mixed, Setting.Spacing]),
            (hasJumps, "the dynamic program takes a fixed number of sweeps", [Setting.Tolerance]),
            (hasJumps && isSignal && model.Data.IsPointwise, "a signal is solved in one sweep", [Setting.Step]),
            (model.Regularizer is WaveletSparsity && !isSignal, "a wavelet's details are lengths, not slopes",
                [Setting.Spacing]),
            (model.IsVoxelwiseFit, $"{Setting.Alpha.Mention("0")} fits each voxel alone",
                [Setting.Regularizer, Setting.Step, Setting.Iterations, Setting.Tolerance]),
        ];
        return cases.Where(idle => idle.Holds).SelectMany(idle => idle.Settings.Intersect(job.Given)
            .Select(setting => $"{setting.Mention()} has no effect, because {idle.Reason}."));
    }
}
