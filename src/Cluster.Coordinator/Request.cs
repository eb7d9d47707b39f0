using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Running;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator;

/// <summary>What the command line or a program asks for, on its way to being a <see cref="Job"/>.</summary>
/// <param name="Model">The energy.</param>
/// <param name="ChoosesAlpha">Whether its α is to be replaced by one from the data.</param>
/// <param name="Method">The user's say in the solver.</param>
internal sealed record Request(Model Model, bool ChoosesAlpha, MethodChoice Method)
{
    public Recipe Recipe { get; init; } = Recipe.Plain;

    public Precision Precision { get; init; } = Precision.Auto;

    /// <summary>The cap, or null for the solver's own.</summary>
    public int? Iterations { get; init; }

    public double? Tolerance { get; init; }

    /// <summary>
    /// The checkpoint that the job goes on from. What the user has left open is taken from it, because another release need
    /// not choose the same α, solver or weight of hues. So is the survey, if the files have not been touched.
    /// </summary>
    public Manifest? Resumed { get; init; }

    /// <summary>Whether to hash the input, so that it can be told from another when it is read again.</summary>
    public bool Fingerprints { get; init; }

    /// <summary>As <see cref="Plan.InputKey"/>.</summary>
    public ulong InputKey { get; init; }

    /// <summary>Whether the result's white matter is compared with the input's.</summary>
    public bool ComparesTissue { get; init; }

    /// <summary>The share of the voxels that is solved, for weak scaling. The α is that of the whole.</summary>
    public double Share { get; init; } = 1;

    private Problem? Earlier => Resumed?.Job.Problem;

    private MethodChoice Choice => Method with { Preferred = SolverKind.All.FirstOrDefault(kind => kind.Name == Earlier?.Method.Name) };

    /// <summary>The problem before the recipe has arranged it. What cannot work is refused here, without reading a voxel.</summary>
    public (Problem Problem, StopRule Stop) Pose(IRestorable input)
    {
        var spacing = new Spacing(input.Spacing[0], input.Spacing[1], input.Spacing[2]);
        if (Recipe.Objection(input, Model) is { } objection)
            throw new Refusal.Unfit(Setting.Recipe, Recipe.Name, objection, [Recipe.Plain.Name]).ToException();
        var asked = new Problem(input.Size, spacing, input.Manifold, Model, Choice.Configure(input.Manifold, Model));
        var stop = StopRule.For(Model, asked.Method, Iterations, Tolerance ?? Recipe.Tolerance(Model));
        asked = asked with
        {
            Model = WeighsHues(asked) ? Model with { Data = new ColourData() } : Model,
            Precision = PrecisionFor(asked.Method, input.Manifold, Model, stop),
        };
        return (asked, stop);
    }

    /// <summary>Surveys the input, and settles α and the solver. The caller disposes of the job's handover.</summary>
    public Job Prepare(Crew crew, string target)
    {
        IRestorable input = crew.Files.Image;
        (Problem asked, StopRule stop) = Pose(input);
        (Arrangement arranged, double share) = crew.Once("sampling", () => new Arrange(Recipe.Name, asked));
        if (crew.Site.Nodes is null)
            Rehearsal.Begin(arranged.Problem);
        Plan plan = Survey(crew, arranged, share, input.Size);
        if (plan.Census is { Known: 0 } voxels)
        {
            throw new InputException(
                $"{input.Paths[0]} has no usable voxel: {voxels.Outside + voxels.Filled} are empty, masked out or to be filled, " +
                $"and {voxels.Damaged} are damaged.\nCheck its values, its mask and its manifold.");
        }

        (Problem problem, IReadOnlyList<string> doubts) = Settle(crew, arranged, stop);
        if (Share < 1 && plan.FirstPart(Share) is var part)
        {
            arranged = arranged with { Lens = new Cropped(arranged.Lens, part) };
            plan = Survey(crew, arranged, share, part.Size);
            if (plan.Census.Known == 0)
                throw new InputException($"{input.Paths[0]} has no usable voxel in its first {part.Size}, so it is too small for --weak.");
        }

        var handover = new Handover(crew.Files, new Delivery(target, arranged.Lens, ComparesTissue));
        return new Job(problem, stop, plan, arranged.Lens.On(input), handover)
        {
            Warnings = [.. arranged.Warnings, .. doubts],
            Handover = handover,
            Briefing = crew.Briefing,
            Files = input.Files,
        };
    }

    /// <summary>The problem with its α, and what is doubtful about that.</summary>
    public (Problem Problem, IReadOnlyList<string> Doubts) Settle(Crew crew, Arrangement arranged, StopRule stop)
    {
        Problem asked = arranged.Problem;
        AlphaChoice? chosen = ChoosesAlpha && Earlier is null ? crew.Once("choosing alpha", () => new ChooseAlpha(Recipe.Name, arranged)) : null;
        Model model = ChoosesAlpha ? asked.Model.WithAlpha(Earlier?.Model.Alpha ?? chosen!.Alpha) : asked.Model;
        Method method = Choice.Configure(asked.Manifold, model).Continuing(Earlier?.Method);
        Precision precision = PrecisionFor(method, asked.Manifold, model, stop);
        return (asked with { Model = model, Method = method, Precision = precision }, chosen?.Warnings ?? []);
    }

    /// <summary>A survey of such a job could take hours, so it is refused on an estimate.</summary>
    private static void RefuseIfHopeless(Crew crew, MemoryNeed need, double share)
    {
        double least = crew.Files.Image.Size.Volume * TileSizing.LeastShare(share) * need.BytesPerVoxel;
        double memory = crew.Nodes.Sum(node => (double)node.Memory);
        if (least > memory && crew.FreeScratch is { } free && least > free)
            throw Quarters.NoRoom(memory, least, free, crew.Site.Scratch);
    }

    /// <summary>A checkpoint in single precision can go on to a tighter tolerance, since auto widens where it must.</summary>
    private Precision PrecisionFor(Method method, ManifoldSpec manifold, Model model, StopRule stop) => PrecisionRule.Choose(
        Precision, method, manifold, model, Earlier?.Precision == Precision.Auto && stop.Tolerance > 0 ? new StopRule() : stop);

    private Plan Survey(Crew crew, Arrangement arranged, double share, Int3 extent)
    {
        IRestorable input = crew.Files.Image;
        Plan? known = Resumed?.Plan is { InputKey: not 0 } saved && saved.InputKey == InputKey && Resumed.Job.Recipe == Recipe.Name ? saved : null;
        var need = new MemoryNeed(Solver.Build(arranged.Problem, VectorWidth.Best), known?.Census ?? default, input.Files);
        RefuseIfHopeless(crew, need, share);
        Int3 size = crew.Site.TileSize ?? new TileCosts(need, extent, share, crew.Nodes).Choose(inCluster: crew.Site.Nodes is not null);
        Tiling tiling = Plan.Cut(input.Size, size);
        return known?.Recut(tiling)
            ?? Plan.Of(tiling, crew.ForEach("surveying", tiling, () => new SurveyTile(arranged.Lens, Fingerprints))) with { InputKey = InputKey };
    }

    /// <summary>The papers' solvers keep the paper's energy, in which every hue counts in full.</summary>
    private bool WeighsHues(Problem asked) =>
        asked.Manifold.HasHue && asked.Method.Name == PrimalDualMethod.Kind.Name
        && Model.Data == new DistanceData(PenaltySpec.Quadratic) && Earlier?.Model.Data is null or ColourData;
}
