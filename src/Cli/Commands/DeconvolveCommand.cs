using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class DeconvolveCommand(Terminal terminal, InputOptions input, BlurOptions blur)
    : RestoreCommand("deconvolve", "Undo a blur, and remove noise.", terminal, new ModelOptions(hasDataTerm: true), input, blur)
{
    protected override (IRestorable Image, Model Model) Open(Opening opening)
    {
        (ParseResult parsed, string path, Model model) = (opening.Parsed, opening.Path, opening.Model);
        var image = ManifoldImage.Open(path, opening.Read(input) with { OperatorPath = blur.Path(parsed) }, told: opening.Told);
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
