using Tessera.Cli.Options;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class FitCommand(Terminal terminal, ScanOptions options)
    : RestoreCommand(
        "fit",
        "Fit tensors to diffusion-weighted images, and restore them.",
        terminal,
        new ModelOptions(hasDataTerm: false),
        options,
        new MapOptions())
{
    protected override (IRestorable Image, Model Model) Open(Opening opening)
    {
        bool isPlain = opening.Recipe.Among(Recipe.Dti) == Recipe.Plain;
        if (!isPlain)
            Rehearsal.BeginForTensors();
        ScanRequest request = options.ReadRequest(opening.Parsed) with
        {
            IsPlain = isPlain,
            KeepsPlainFit = opening.Model.Alpha == 0,
            IgnoresLengths = opening.Recipe.Resumed?.StoredVersion == 1,
        };
        var scan = DiffusionScan.Open(opening.Path, request, opening.Told, opening.Threads, opening.Cancellation);
        return (scan, scan is SignalScan signals ? opening.Model with { Data = new SignalData(signals.Gradients) } : opening.Model);
    }
}
