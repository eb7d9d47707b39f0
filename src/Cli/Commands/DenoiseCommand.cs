using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class DenoiseCommand(Terminal terminal, InputOptions input)
    : RestoreCommand("denoise", "Remove noise and repair damaged voxels.", terminal, input, new ModelOptions(hasDataTerm: true))
{
    protected override (IRestorable Image, Model Model) Open(ParseResult parsed, string path, Model model) => (ManifoldImage.Open(path, input.Read(parsed)), model);
}
