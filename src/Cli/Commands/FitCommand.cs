using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class FitCommand(Terminal terminal, ScanOptions scan)
    : RestoreCommand(
        "fit", "Fit tensors to diffusion-weighted images, and regularise them in the same step.", terminal, new ModelOptions(hasDataTerm: false), scan)
{
    protected override (IRestorable Image, Model Model) Open(ParseResult parsed, string path, Model model)
    {
        var opened = new DiffusionScan(path, parsed.GetRequiredValue(scan.Bvals), parsed.GetRequiredValue(scan.Bvecs), scan.Read(parsed))
        {
            KeepsPlainFit = model.Alpha == 0,
        };
        return (opened, model with { Gradients = opened.Gradients });
    }
}
