using System.Globalization;
using Tessera.Imaging;
using Tessera.Imaging.Operators;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes;

/// <summary>
/// A job spec with its open choices made: the input is open, and the recipe, the model and the method are chosen. A job
/// that resumes takes such choices from its checkpoint, because another release need not make the same ones.
/// </summary>
internal sealed class JobPlan : IDisposable
{
    /// <summary>
    /// Giving any of these makes `auto` mean plain, so a command that names its model keeps that model.
    /// </summary>
    public static readonly Setting[] ModelSettings =
    [
        Setting.Alpha, Setting.Beta, Setting.Data, Setting.Regularizer, Setting.Huber, Setting.Diagonals,
        Setting.Isotropic, Setting.Transport, Setting.Wavelet, Setting.Levels, Setting.LevelWeights, Setting.Exponent,
        Setting.Mixed, Setting.Solver,
    ];

    private const string WhyNotPeriodic = "does not go with potts, mumford-shah, wavelets or a matrix as the operator";

    private readonly Problem? earlier;
    private readonly double? earlierAlpha;
    private readonly Model model;

    /// <summary>The recipe that `auto` would have taken if no model setting had been given, or null.</summary>
    private readonly Recipe? forgone;

    /// <summary>The recipe that `auto` would have taken if the job did not resume, or null if it is the same.</summary>
    private readonly Recipe? overruled;

    /// <param name="spec">What the user asks for.</param>
    /// <param name="context">Where the files are.</param>
    /// <param name="resumed">The job of the checkpoint that this one goes on from, if there is one.</param>
    /// <param name="told">What a node has found in the input's values. Without it, they are looked at here.</param>
    /// <param name="inMemory">An image that stands in for the spec's input file.</param>
    /// <param name="stack">The open file, if the job is one of its slices.</param>
    public JobPlan(
        JobSpec spec,
        FileContext context,
        JobIdentity? resumed,
        Findings? told,
        IRestorable? inMemory = null,
        ImageStack? stack = null)
    {
        (IRestorable Image, ForwardOperator? Unfolded) Open(InputSpec input) =>
            stack is null ? input.Open(context, told) : (stack.Open(input.Options, told), null);
        Recipe? named = RecipeCatalog.Named(spec.Recipe);
        string? whyPlain = ModelSettings.Intersect(spec.Given).Select(given => $"{given.Mention()} is given")
            .FirstOrDefault(resumed?.Recipe == RecipeCatalog.Plain.Name ? "the checkpoint is of a plain job" : null);
        Recipe Among(Recipe suited) => named ?? (whyPlain is null ? suited : RecipeCatalog.Plain);

        Model asked = (named ?? RecipeCatalog.Plain).ModelFor(spec);
        JobChecks.RefuseUnusable(spec, asked);
        InputSpec input = InputFor(spec, Among(RecipeCatalog.ForScans), resumed);
        (earlier, (Original, ForwardOperator? unfolded)) =
            (resumed?.Problem, inMemory is null ? Open(input) : (inMemory, null));
        Input = Original;
        try
        {
            DataTerm data = DataTermFor(spec, asked.Data, unfolded, context);
            Recipe suited = RecipeCatalog.SuitedTo(Original, asked with { Data = data });
            Recipe = Among(suited);
            AboutRecipe = named is not null || Recipe == suited
                ? Recipe.Name
                : $"{Recipe.Name}, because {whyPlain}; {Setting.Recipe.Mention(suited.Name)} suits this input";
            forgone = named is null && Recipe != suited && ModelSettings.Intersect(spec.Given).Any() ? suited : null;
            overruled = named is null && Recipe != suited && forgone is null ? suited : null;
            earlierAlpha = resumed?.RecipeRevision == Recipe.Revision ? earlier!.Model.Alpha : null;
            Model completed = Recipe.ModelFor(spec);
            model = new Model(data.Under(completed.Data.Penalty), completed.Regularizer);
            if (Recipe.Reopen(Original) is { } options)
                Input = Open(input = input with { Options = options }).Image;
            Spec = spec with { Input = input, ChoosesAlpha = spec.ChoosesAlpha && !model.Data.HoldsKnown };
            IsAlphaAuto = Spec.ChoosesAlpha && earlierAlpha is not null ? resumed!.IsAlphaAuto : Spec.ChoosesAlpha;
            if (Spec.ChoosesAlpha && IsAlphaAuto == false)
                throw GivenAlphaLeftOut();
            (Problem, Stop) = Pose();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The spec as nodes get it, with the input as the recipe opens it.</summary>
    public JobSpec Spec { get; }

    /// <summary>The input as it is opened without regard to the recipe.</summary>
    public IRestorable Original { get; }

    /// <summary>The input as the recipe sees it, which may be on another manifold.</summary>
    public IRestorable Input { get; }

    public Recipe Recipe { get; }

    /// <summary>The recipe's name, and why it is not the one that suits the input.</summary>
    public string AboutRecipe { get; }

    /// <summary>The problem before the recipe has adapted it, and before α is chosen.</summary>
    public Problem Problem { get; }

    public StopRule Stop { get; }

    /// <inheritdoc cref="JobIdentity.IsAlphaAuto"/>
    public bool? IsAlphaAuto { get; }

    public IEnumerable<string> Warnings =>
    [
        .. Input.Warnings,
        .. JobChecks.IdleSettings(Spec, model, Input.Size),
        .. Input.Periodic.Found == Int3.Zero || model.HasLocalSums
            ? Array.Empty<string>()
            : [$"The longitude goes round the globe, but its ends are not joined, because that {WhyNotPeriodic}."],
    ];

    /// <summary>The warning that a model setting has put plain smoothing in the place of a recipe, or null.</summary>
    public string? LossOfAnisotropy =>
        forgone is { RestoresAnisotropy: true }
        && (Spec.ChoosesAlpha || Spec.Regularizer.Alpha > 0 || Spec.Regularizer.Beta > 0)
            ? $"{ModelSettings.Intersect(Spec.Given).First().Mention()} selects plain smoothing, which lowers the " +
                $"anisotropy of diffusion tensors. Add {Setting.Recipe.Mention(forgone.Name)}, which keeps it, " +
                $"or {Setting.Recipe.Mention(Recipe.Name)} to accept the loss."
            : null;

    public ResultMap[] Maps => Spec.Beside.Maps is { } prefix ? ResultMap.AllFor(prefix, Input, Recipe.Maps) : [];

    /// <summary>
    /// Gives the problem its α, and the method and the precision that suit it. α is chosen only if neither the user nor
    /// a checkpoint gives it.
    /// </summary>
    public Problem WithAlpha(Problem problem, Func<double> choose)
    {
        Model final = Spec.ChoosesAlpha ? problem.Model.WithAlpha(earlierAlpha ?? choose()) : problem.Model;
        Method method = Configure(final).Continuing(earlier?.Method);
        return problem with { Model = final, Method = method, Precision = PrecisionFor(method, final, Stop) };
    }

    /// <summary>The options for the input, with what the operation implies.</summary>
    public static ImageOptions OptionsFor(JobSpec spec) => spec.Input.Options with
    {
        Fill = spec.Input.Options.Fill ?? (spec.Operation == Operation.Inpaint ? ImageOptions.FillAll : null),
        OperatorPath = spec.Input.Kernel ?? spec.Input.Matrix,
    };

    public JobIdentity IdentityOf(Problem problem, ulong fingerprint) =>
        new(problem, Stop, fingerprint, Recipe.Name, Spec.Input.Options.IsLiteral)
        {
            RecipeRevision = Recipe.Revision,
            IsAlphaAuto = IsAlphaAuto,
        };

    /// <summary>The warnings about what is left to `auto`, and is the checkpoint's in place of that choice.</summary>
    public IEnumerable<string> CarriedChoices(Problem solved)
    {
        if (earlier is null)
            yield break;
        const string WayOut = "To choose afresh, name another checkpoint directory.";
        string Kept(Setting setting, string kept, string auto) =>
            $"{setting.Mention(kept)} is the checkpoint's, and auto would take {auto}. {WayOut}";
        if (IsAlphaAuto is null)
        {
            yield return $"{Setting.Alpha.Mention(Text(solved.Model.Alpha))} is the checkpoint's, which does not " +
                $"record whether it was given or chosen. {WayOut}";
        }

        if (overruled is not null)
            yield return Kept(Setting.Recipe, Recipe.Name, overruled.Name);
        string solver = Spec.Method.Configure(Input.Manifold, solved.Model).Name;
        if (solver != solved.Method.Name)
            yield return Kept(Setting.Solver, solved.Method.Name, solver);
        Precision asked = Spec.Precision ?? Precision.Auto;
        Precision precision = PrecisionRule.Choose(asked, solved.Method, Input.Manifold, solved.Model, Stop);
        if (solved.Precision != Precision.Auto && solved.Precision != precision)
        {
            string auto = precision == Precision.Auto ? "single for as long as it can" : "double";
            yield return Kept(Setting.Precision, $"{solved.Precision}".ToLowerInvariant(), auto);
        }
    }

    public void Dispose()
    {
        Original.Dispose();
        if (Input != Original)
            Input.Dispose();
    }

    private static InputSpec InputFor(JobSpec spec, Recipe ofScans, JobIdentity? resumed)
    {
        (InputSpec input, ImageOptions options) = (spec.Input, OptionsFor(spec));
        return input with
        {
            Options = options with
            {
                IsLiteral = resumed?.IsLiteral == true && input.Shape is null,

                // A checkpoint of the whole file is from a release that did not know its batch axes.
                IsWhole = options.IsWhole || (resumed is not null && options.Slice is null),
            },
            Scan = input.Scan is null
                ? null
                : input.Scan with { IsPlain = ofScans.FitsSignals, KeepsPlainFit = spec.Regularizer.Alpha == 0 },
        };
    }

    private static string Text(double alpha) => alpha.ToString(CultureInfo.InvariantCulture);

    private InputException GivenAlphaLeftOut() => new(
        $"{Setting.Resume.Mention()}: the checkpoint in {Spec.Checkpoints?.Directory} is of another job: it was " +
        $"given {Setting.Alpha.Mention(Text(earlierAlpha!.Value))}, and this one would choose its alpha.\n" +
        "Give that again to continue it, or name another directory.");

    private DataTerm DataTermFor(JobSpec spec, DataTerm asked, ForwardOperator? unfolded, FileContext context) =>
        spec.Operation switch
        {
            Operation.Inpaint => new HeldData(),
            Operation.Deconvolve => new BlurredData(asked.Penalty, unfolded ?? (spec.Input.Kernel is { } kernel
                ? Kernels.Parse(Setting.Kernel, kernel, Original.Size, context)
                : MatrixMarket.Read(spec.Input.Matrix!, Original.Size, context))),
            _ => Original is SignalScan scan ? new SignalData(scan.Gradients) : asked,
        };

    /// <summary>Refuses what cannot work, without reading a voxel.</summary>
    private (Problem, StopRule) Pose()
    {
        if (Recipe.Objection(Input, model) is { } objection)
            throw new Refusal.Unfit(Setting.Recipe, Recipe.Name, objection, [RecipeCatalog.Plain.Name]).ToException();
        if (Spec.Input.Options.Noise is not null && !Recipe.UsesNoise)
        {
            throw new InputException(
                $"{Setting.Noise.Mention()} has no effect under the recipe {Recipe.Name}. " +
                $"Leave it out, or add {Setting.Recipe.Mention(RecipeCatalog.ForScans.Name)} for diffusion tensors.");
        }

        Method method = Configure(model);
        var stop = StopRule.For(model, method, Spec.Iterations, Spec.Tolerance ?? Recipe.Tolerance(model));

        // Voxels that the user has marked to be filled, or has given little weight, must not be taken for background.
        if (Spec is { Tolerance: null, Input.Options: { Fill: null, WeightsPath: null } })
            stop = stop with { ShareOfNoise = Recipe.ShareOfNoise };

        // The papers' solvers keep the papers' energy, in which every hue counts in full.
        bool weighsHues = Input.Manifold.HasHue && method.Name == PrimalDualMethod.Kind.Name
            && model.Data == new DistanceData(PenaltySpec.Quadratic) && earlier?.Model.Data is null or ColourData;
        var spacing = new Spacing(Input.Spacing[0], Input.Spacing[1], Input.Spacing[2]);
        Model posed = weighsHues ? model with { Data = new ColourData() } : model;
        var problem = new Problem(Input.Size, spacing, Input.Manifold, posed, method)
        {
            Precision = PrecisionFor(method, model, stop),
            Periodic = PeriodicAxes(),
        };
        return (problem, stop);
    }

    /// <summary>A checkpoint from before a file's longitude counted as periodic goes on as it began.</summary>
    private Int3 PeriodicAxes()
    {
        (Int3 given, Int3 found) = Input.Periodic;
        if (given != Int3.Zero && !model.HasLocalSums)
            throw new InputException($"{Setting.Periodic.Mention()} {WhyNotPeriodic}. Leave it out.");
        if (given * Input.Size.UsedAxes() != given)
            throw new InputException($"{Setting.Periodic.Mention()} names an axis of one voxel. Leave it out.");
        return model.HasLocalSums ? Int3.Max(given, found * (earlier?.Periodic ?? Int3.One)) : Int3.Zero;
    }

    private Method Configure(Model final) =>
        (Spec.Method with { Preferred = earlier?.Method.Name }).Configure(Input.Manifold, final);

    /// <summary>
    /// A checkpoint in single precision can go on to a tighter tolerance, since auto widens where it must.
    /// </summary>
    private Precision PrecisionFor(Method method, Model final, StopRule stop) => PrecisionRule.Choose(
        Spec.Precision ?? earlier?.Precision ?? Precision.Auto,
        method,
        Input.Manifold,
        final,
        earlier?.Precision == Precision.Auto && stop.Tolerance > 0 ? new StopRule() : stop);
}
