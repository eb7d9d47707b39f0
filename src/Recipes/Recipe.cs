using Tessera.Imaging;
using Tessera.Recipes.Checks;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes;

/// <summary>
/// All that gives the best answer for one kind of data: the model, and a short program of stages that solves it. Other
/// code asks a recipe what it does, and never which one it is.
/// </summary>
internal abstract class Recipe(string name)
{
    public string Name => name;

    /// <summary>Whether a fit's data term is on the signals. Otherwise each voxel is fitted first.</summary>
    public virtual bool FitsSignals => false;

    /// <summary>Whether it gives tensors back the anisotropy that smoothing takes away.</summary>
    public virtual bool RestoresAnisotropy => false;

    /// <summary>Whether the recipe weighs voxels by their noise, so that the user may give the noise.</summary>
    public virtual bool UsesNoise => false;

    /// <summary>The revision goes up when a release changes what the recipe solves.</summary>
    public virtual int Revision => 0;

    /// <summary>The channels of one number that its <see cref="ResultFilter"/> adds, which become maps.</summary>
    public virtual string[] Maps => [];

    /// <summary>The recipe's default for <see cref="StopRule.ShareOfNoise"/>. A user's tolerance replaces it.</summary>
    public virtual double ShareOfNoise => 0;

    /// <summary>The name of its data term, which applies unless the user names one.</summary>
    protected virtual string? Data => null;

    /// <summary>Runs the whole job.</summary>
    public virtual void Run(IStageRunner job)
    {
        IterateSpec spec = Prepare(job);
        InputWarnings.Give(job, spec.Survey);
        job.Iterate(spec);
        job.Commit();
    }

    /// <summary>Runs the stages that come before solving. A forecast of the job's needs runs only these.</summary>
    public virtual IterateSpec Prepare(IStageRunner job)
    {
        Survey survey = job.Survey(job.Problem, Transform.None);
        Problem problem = job.WithAlpha(job.Problem, new ChooseAlpha(job.Problem));
        return new IterateSpec(problem, Transform.None, survey)
        {
            Tissue = job.Input.HoldsDiffusionTensors && !problem.Model.Data.HoldsKnown ? new TissueClasses(null) : null,
        };
    }

    public virtual double Tolerance(Model model) => StopRule.DefaultTolerance;

    /// <summary>Says why it cannot take this input and model, or returns null.</summary>
    public abstract string? Objection(IRestorable input, Model model);

    /// <summary>The options with which to open the input again, if the recipe works on another manifold.</summary>
    public virtual ImageOptions? Reopen(IRestorable input) => null;

    /// <summary>The model that the job names, with this recipe's choices for whatever it leaves open.</summary>
    public Model ModelFor(JobSpec job) =>
        new(DistanceData.Named(job.Data ?? Data, job.Regularizer.Huber), Complete(job.Regularizer).Create());

    protected virtual RegularizerChoice Complete(RegularizerChoice asked) => asked;

    public abstract bool Suits(IRestorable input);

    /// <summary>Chooses α by the estimated error on a sample, which has the same size for every image.</summary>
    internal sealed record ChooseAlpha(Problem Problem) : MapTask<AlphaChoice>
    {
        public override AlphaChoice Run(Box box, TaskContext context) =>
            AlphaSearch.Choose(Problem, context.Input, context.Threads, context.Memory, context.Cancellation);
    }
}
