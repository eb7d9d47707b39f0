using System.CommandLine;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Options;

internal sealed class ModelOptions : OptionGroup
{
    private readonly Option<string> alpha;

    public ModelOptions() => alpha = Add("--alpha", "A", "The weight of the regulariser; larger is smoother. Required.");

    public Model Read(ParseResult parsed) =>
        new(parsed.NonNegative(alpha) ?? throw new InputException("--alpha is required. For a DTI brain, start with --alpha 0.1."));
}
