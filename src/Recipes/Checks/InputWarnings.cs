using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Stages;

namespace Tessera.Recipes.Checks;

/// <summary>Warns of faults in a scan or in its tensors that no model can mend, before they are solved.</summary>
internal static class InputWarnings
{
    public static void Give(IStageRunner job)
    {
        if (job.Input is DiffusionScan)
            Array.ForEach(job.Once("checking the table", new CheckGradientAxes()), job.Warn);
    }
}
