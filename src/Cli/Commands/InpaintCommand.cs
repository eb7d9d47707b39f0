using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class InpaintCommand(Terminal terminal, InputOptions input)
    : RestoreCommand("inpaint", "Fill holes, and leave the known voxels as they are.", terminal, new ModelOptions(hasDataTerm: false), input)
{
    protected override (IRestorable Image, Model Model) Open(Opening opening)
    {
        (string path, Model model) = (opening.Path, opening.Model);
        ImageOptions options = opening.Read(input);
        if (options.WeightsPath is not null)
            throw new InputException("--weights has no effect, because inpaint holds the known voxels fixed. To restore them too, use denoise with --fill.");
        if (model.Alpha == 0)
            throw new InputException("--alpha 0 would leave the holes at their first guess. Leave it out: it only scales the energy of inpaint.");
        options = options with { Fill = options.Fill ?? ImageOptions.FillAll };
        return (ManifoldImage.Open(path, options, told: opening.Told), model with { Data = new HeldData() });
    }
}
