using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class DenoiseCommand(Terminal terminal, InputOptions input, JumpOptions jumps)
    : RestoreCommand(
        "denoise", "Remove noise and repair damaged voxels.", terminal,
        new ModelOptions(hasDataTerm: true), input, jumps, new MapOptions())
{
    protected override (IRestorable Image, Model Model) Open(Opening opening) =>
        (ManifoldImage.Open(opening.Path, opening.Read(input), told: opening.Told), opening.Model);
}
