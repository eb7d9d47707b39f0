using System.CommandLine;

namespace Tessera.Cli.Options;

internal sealed class ScanOptions : GridOptions
{
    public ScanOptions()
        : base("The result's order and frame: fsl (default), lower or mrtrix.")
    {
        Bvals = Add("--bvals", "FILE", "The b-values, in s/mm².");
        Bvecs = Add("--bvecs", "FILE", "The directions, in FSL's convention: three rows, or three columns.");
        Bvals.Required = Bvecs.Required = true;
    }

    public Option<string> Bvals { get; }

    public Option<string> Bvecs { get; }
}
