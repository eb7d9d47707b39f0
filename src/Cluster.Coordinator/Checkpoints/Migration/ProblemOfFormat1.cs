using System.Text.Json;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Checkpoints.Migration;

/// <summary>
/// Reads the settings in a checkpoint of format 1, where one model and one method had the fields of all kinds.
/// </summary>
internal static class ProblemOfFormat1
{
    public static Problem Read(JsonElement stored)
    {
        (JsonElement model, JsonElement spacing) = (stored.GetProperty("model"), stored.GetProperty("spacing"));
        JsonElement manifold = stored.GetProperty("manifold");
        ManifoldFamily family = ManifoldFamily.Named(manifold.Text("kind")) ?? throw new JsonException();
        return new Problem(
            Size(stored.GetProperty("gridSize")),
            new Spacing(spacing.Number("x"), spacing.Number("y"), spacing.Number("z")),
            family.OfSize((int)manifold.Number("size")),
            new Model(Data(model), Regularizer(model)),
            Method(stored.GetProperty("method")));
    }

    private static DataTerm Data(JsonElement model)
    {
        PenaltySpec penalty = Penalty(model.GetProperty("data"));
        return model.Part("gradients") is { } gradients ? new SignalData(Numbers(gradients))
            : model.Part("operator") is { } blur ? new BlurredData(penalty, Operator(blur))
            : model.Flag("holdsKnown") ? new HeldData()
            : new DistanceData(penalty);
    }

    private static ForwardOperator Operator(JsonElement blur) => blur.Part("kernelSize") is { } size
        ? new Convolution(Size(size), Numbers(blur.GetProperty("numbers")))
        : new SparseOperator(Numbers(blur.GetProperty("numbers")));

    private static Regularizer Regularizer(JsonElement model)
    {
        (double alpha, double? beta) = (model.Number("alpha"), model.Part("beta")?.GetDouble());
        bool isotropic = model.Flag("isotropic");
        Coupling coupling =
            isotropic ? Coupling.Isotropic : model.Flag("diagonals") ? Coupling.Diagonals : Coupling.Axes;
        Wavelet Wavelet(JsonElement json) =>
            new(Enum.Parse<WaveletScheme>(json.Text("scheme")), (int)json.Number("levels"));
        return model.Text("family") switch
        {
            "FirstOrder" => new FirstOrder(alpha, Penalty(model.GetProperty("regularizer")), coupling),
            "Tv2" => new SecondOrder(alpha, isotropic),
            "TvAndTv2" => new BothOrders(alpha, beta, coupling),
            "InfimalConvolution" => new InfimalConvolution(alpha, beta, coupling),
            "Tgv" => new GeneralisedVariation(alpha, beta, Enum.Parse<Transport>(model.Text("transport")), isotropic),
            "MumfordShah" => new MumfordShah(alpha, beta),
            "Potts" => new Potts(alpha),
            "WaveletL1" =>
                new WaveletSparsity(alpha, Wavelet(model.GetProperty("wavelet")), CountsDetails: false, beta),
            "WaveletL0" => new WaveletSparsity(alpha, Wavelet(model.GetProperty("wavelet")), CountsDetails: true, beta),
            _ => throw new JsonException(),
        };
    }

    private static Method Method(JsonElement method)
    {
        (double first, double relaxation) = (method.Number("step"), method.Number("relaxation"));
        Steps steps = method.Flag("cools") ? new CoolingSteps(first, method.Number("inertia"))
            : method.Number("halveEvery") > 0 ? new HalvingSteps(first, (int)method.Number("halveEvery"))
            : new DecayingSteps(first, method.Number("decay"));
        return method.Text("solver") switch
        {
            "PrimalDual" => new PrimalDualMethod(steps),
            "Cppa" => new CyclicProximalPoint(steps),
            "Pppa" => new ParallelProximalPoint(steps, IsFast: false),
            "FastPppa" => new ParallelProximalPoint(steps, IsFast: true),
            "Pdra" => new ParallelDouglasRachford(steps, relaxation),
            "CyclicDr" => new CyclicDouglasRachford(steps, relaxation),
            "HalfQuadratic" => new HalfQuadratic(steps, method.Number("smoothing")),
            "Gfb" => new ForwardBackward(steps),
            "GfbTrajectory" or "StochasticGfb" => new TrajectoryForwardBackward(steps, method.Part("seed")?.GetInt32()),
            "DiscreteGradient" => new DiscreteGradientMethod(steps),
            "DynamicProgram" => new DynamicProgram(steps, IsGeometric: true),
            _ => throw new JsonException(),
        };
    }

    private static PenaltySpec Penalty(JsonElement json) => new(
        json.Number("exponent"),
        json.Part("huber") is { } huber ? new HuberShape(huber.Number("tau"), huber.Number("omega")) : null);

    private static Int3 Size(JsonElement json) =>
        new((int)json.Number("x"), (int)json.Number("y"), (int)json.Number("z"));

    private static NumberList Numbers(JsonElement json) =>
        new([.. json.GetProperty("values").EnumerateArray().Select(x => x.GetDouble())]);

    private static JsonElement? Part(this JsonElement json, string name) =>
        json.GetProperty(name) is { ValueKind: not JsonValueKind.Null } part ? part : null;

    private static double Number(this JsonElement json, string name) => json.GetProperty(name).GetDouble();

    private static bool Flag(this JsonElement json, string name) => json.GetProperty(name).GetBoolean();

    private static string Text(this JsonElement json, string name) => json.GetProperty(name).GetString() ?? "";
}
