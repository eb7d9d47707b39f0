using System.CommandLine;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Options;

internal sealed class ModelOptions : OptionGroup
{
    private const double LargestExponent = 16;

    private readonly Option<string> alpha, regularizer, huber;
    private readonly Option<string>? data;
    private readonly Option<bool> diagonals, isotropic;

    public ModelOptions(bool hasDataTerm)
    {
        alpha = Add("--alpha", "A|auto", "The weight of the regulariser; larger is smoother. By default it is chosen from the data.");
        data = !hasDataTerm ? null : Add("--data", "NAME", "The data term: l2 (default), l1, huber, or an exponent of 1 or more.");
        regularizer = Add("--regularizer", "NAME", "tv (default), quadratic, huber, or an exponent of 1 or more.");
        huber = Add("--huber", "TAU,OMEGA", "The shape of Huber's function (default 1.414,1).");
        diagonals = AddFlag("--diagonals", "Join diagonal neighbours too, so that edges do not favour the grid's axes.");
        isotropic = AddFlag("--isotropic", "Penalise the length of the gradient, and not each axis alone.");
    }

    /// <summary>Then <see cref="Read"/> gives a model with α = 1.</summary>
    public bool LeavesAlphaOpen(ParseResult parsed) => parsed.GetValue(alpha)?.ToLowerInvariant() is null or "auto";

    public Model Read(ParseResult parsed)
    {
        const string pair = "two numbers above 0, such as 1.414,1";
        HuberShape? shape = parsed.PositiveList(huber, ',', pair) switch
        {
            null => null,
            [double tau, double omega] => new HuberShape(tau, omega),
            _ => throw OptionValues.Bad(huber, parsed.GetValue(huber), pair),
        };
        var model = new Model(LeavesAlphaOpen(parsed) ? 1 : parsed.NonNegative(alpha)!.Value)
        {
            Data = (data is null ? null : Penalty(parsed, data, "l1", "l2", shape)) ?? PenaltySpec.Quadratic,
            Regularizer = Penalty(parsed, regularizer, "tv", "quadratic", shape) ?? PenaltySpec.Linear,
            Diagonals = parsed.GetValue(diagonals),
            Isotropic = parsed.GetValue(isotropic),
        };
        if (model is { Isotropic: true, Diagonals: true })
            throw new InputException("--isotropic and --diagonals are two ways to the same end, and do not combine. Give one.");
        return shape is null || model.Data.Huber is not null || model.Regularizer.Huber is not null
            ? model
            : throw new InputException("--huber has no effect without --data huber or --regularizer huber.");
    }

    private static PenaltySpec? Penalty(ParseResult parsed, Option<string> option, string linear, string quadratic, HuberShape? shape) =>
        parsed.GetValue(option)?.ToLowerInvariant() switch
        {
            null => null,
            "huber" => new PenaltySpec(1, shape ?? HuberShape.Default),
            var name when name == linear => PenaltySpec.Linear,
            var name when name == quadratic => PenaltySpec.Quadratic,
            _ => new PenaltySpec(parsed.Number(
                option, p => p is >= 1 and <= LargestExponent, $"{linear}, {quadratic}, huber, or an exponent from 1 to {LargestExponent}")!.Value),
        };
}
