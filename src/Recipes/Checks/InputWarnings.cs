using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Stages;
using Tessera.Solvers;

namespace Tessera.Recipes.Checks;

/// <summary>Warns of faults in a scan or in its tensors that no model can mend, before they are solved.</summary>
internal static class InputWarnings
{
    /// <summary>In a masked brain, about one tensor in a hundred is damaged.</summary>
    private const double ManyDamaged = 0.1;

    public static void Give(IStageRunner job, Survey survey)
    {
        Census voxels = survey.Census.AsTheyCame;
        double share = (double)voxels.Damaged / (voxels.Known + voxels.Damaged);
        if (job.Input.Manifold.MatrixSize > 0 && share > ManyDamaged)
        {
            string suspects = job.Input is DiffusionScan ? "the scan and its table" : "the fit that made them";
            job.Warn(
                $"{100 * share:f0} % of the tensors are damaged, as by not being positive definite. They are " +
                "repaired from their neighbours, so the result there is more guessed than measured. " +
                $"If they are background, give {Setting.Mask.Mention()}; otherwise check {suspects}.");
        }

        if (job.Input is DiffusionScan)
            Array.ForEach(job.Once("checking the table", new CheckGradientAxes()), job.Warn);
    }
}
