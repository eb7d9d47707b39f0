using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Imaging.Operators;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class DeconvolveCommand(Terminal terminal, InputOptions input, BlurOptions blur, JumpOptions jumps)
    : RestoreCommand("deconvolve", "Undo a blur, and remove noise.", terminal, new ModelOptions(hasDataTerm: true), input, blur, jumps)
{
    protected override (IRestorable Image, Model Model) Open(Opening opening)
    {
        (ParseResult parsed, string path, Model model) = (opening.Parsed, opening.Path, opening.Model);
        ImageOptions options = opening.Read(input) with { OperatorPath = blur.Path(parsed) };
        if (blur.ReadShape(parsed) is { } shape)
        {
            using var measured = ManifoldImage.Open(path, options);
            (ManifoldImage start, ForwardOperator matrix) = Measurements.Unfold(measured, options.OperatorPath!, shape);
            return (start, model with { Data = new BlurredData(model.Data.Penalty, matrix) });
        }

        var image = ManifoldImage.Open(path, options, told: opening.Told);
        try
        {
            return (image, model with { Data = new BlurredData(model.Data.Penalty, blur.Read(parsed, image.Size)) });
        }
        catch
        {
            image.Dispose();
            throw;
        }
    }
}
