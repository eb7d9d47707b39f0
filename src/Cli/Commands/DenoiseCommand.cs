using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Imaging;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

internal sealed class DenoiseCommand(Terminal terminal, InputOptions input)
    : RestoreCommand("denoise", "Remove noise and repair damaged voxels.", terminal, new ModelOptions(hasDataTerm: true), input)
{
    protected override (IRestorable Image, Model Model) Open(ParseResult parsed, string path, Model model) => (ManifoldImage.Open(path, input.Read(parsed)), model);
}
