using System.CommandLine;
using Tessera.Imaging.Diffusion;
using Tessera.Recipes.Diffusion;

namespace Tessera.Cli.Options;

internal sealed class ScanOptions : GridOptions
{
    private readonly Option<string> bvals, bvecs, grad, shells;

    public ScanOptions()
        : base(
            "The result's order and frame: fsl (default), lower or mrtrix.",
            "The standard deviation of the signal's noise, such as dwidenoise's map (default: from the residuals).")
    {
        bvals = Add("--bvals", "FILE", "The b-values, in s/mm² (default: the scan's own table, or the .bval beside it).");
        bvecs = Add("--bvecs", "FILE", "The directions, in FSL's convention: three rows, or three columns.");
        grad = Add("--grad", "FILE", "In place of those two: an MRtrix table, with rows of x, y, z and b.");
        shells = Add(
            "--shells", "B,B", "The b-values to fit, such as 0,1000 (default: those up to about 1,500, if they suffice).");
    }

    public ScanSpec ReadScan(ParseResult parsed) =>
        new(new GradientFiles(parsed.GetValue(bvals), parsed.GetValue(bvecs), parsed.GetValue(grad)))
        {
            Shells = parsed.List(shells, ',', b => b >= 0, "b-values, such as 0,1000"),
        };
}
