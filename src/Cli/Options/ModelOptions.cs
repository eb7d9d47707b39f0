using System.CommandLine;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Options;

internal sealed class ModelOptions : OptionGroup
{
    private readonly Option<string> recipe, alpha, beta, regularizer, huber, transport, wavelet, levels, levelWeights, exponent, mixed;
    private readonly Option<string>? data;
    private readonly Option<bool> diagonals, isotropic;

    public ModelOptions(bool hasDataTerm)
        : base(Topic.Model)
    {
        recipe = Add(
            "--recipe",
            "NAME",
            $"{RecipeCatalog.Names}. auto suits the data, and is plain once a model option or --solver is given.");
        alpha = Add("--alpha", "A|auto", "The weight of the regulariser; larger is smoother. By default it is chosen from the data.");
        beta = Add("--beta", "B", "The weight of second differences (tv+tv2, ic, tgv), of smoothness (mumford-shah), or of the coarsest level (wavelets).");
        data = hasDataTerm ? Add("--data", "NAME", $"The data term: {DistanceData.Names}.") : null;
        regularizer = Add("--regularizer", "NAME", $"{RegularizerChoice.Names}.");
        huber = Add("--huber", "TAU,OMEGA", "The shape of Huber's function (default 1.414,1).");
        diagonals = AddFlag("--diagonals", "Join diagonal neighbours too, so that edges do not favour the grid's axes.");
        isotropic = AddFlag("--isotropic", "Penalise the length of the gradient, and not each axis alone.");
        transport = Add("--transport", "NAME", "How tgv compares slopes: schild (default), pole or parallel.");
        wavelet = Add("--wavelet", "NAME", "The wavelet: deslauriers-dubuc (default; dd for short) or linear.");
        levels = Add("--levels", "N", $"Wavelet levels (default {Wavelet.DefaultLevels}).");
        levelWeights = Add("--level-weights", "A,B,…", "A factor on each wavelet level, from the finest on (default 1).");
        exponent = Add("--exponent", "P", "The power of the differences in mumford-shah (default 2), or of the details in wavelet-l1 (default 1).");
        mixed = Add("--mixed", "M", "A factor on the mixed second differences of tv2, tv+tv2 and ic (default 1).");
    }

    /// <summary>Returns the job with the recipe and the model that the line names.</summary>
    public JobSpec Read(ParseResult parsed, JobSpec job)
    {
        bool choosesAlpha = parsed.GetValue(alpha)?.ToLowerInvariant() is null or "auto";
        const string pair = "two numbers above 0, such as 1.414,1";
        HuberShape shape = parsed.PositiveList(huber, ',', pair) switch
        {
            null => HuberShape.Default,
            [double tau, double omega] => new HuberShape(tau, omega),
            _ => throw OptionValues.Bad(huber, parsed.GetValue(huber), pair),
        };
        var choice = new RegularizerChoice(
            parsed.GetValue(regularizer), choosesAlpha ? 1 : parsed.NonNegative(alpha)!.Value)
        {
            Beta = parsed.NonNegative(beta),
            Huber = shape,
            Diagonals = parsed.GetValue(diagonals),
            Isotropic = parsed.GetValue(isotropic),
            Transport = parsed.Choice<Transport?>(
                transport, ("schild", Transport.Schild), ("pole", Transport.Pole), ("parallel", Transport.Parallel)),
            Scheme = parsed.Choice<WaveletScheme?>(
                wavelet,
                ("deslauriers-dubuc", WaveletScheme.DeslauriersDubuc),
                ("dd", WaveletScheme.DeslauriersDubuc),
                ("linear", WaveletScheme.Linear)),
            Levels = parsed.Whole(levels, 1, Wavelet.MostLevels),
            LevelWeights = parsed.PositiveList(levelWeights, ',', "numbers above 0, such as 1,0.5,0.25"),
            Exponent = parsed.Number(exponent, power => power is >= 1 and <= PenaltySpec.LargestExponent, PenaltySpec.Exponents),
            Mixed = parsed.NonNegative(mixed),
        };
        return job with
        {
            Recipe = parsed.GetValue(recipe),
            Data = data is null ? null : parsed.GetValue(data),
            Regularizer = choice,
            ChoosesAlpha = choosesAlpha,
        };
    }
}
