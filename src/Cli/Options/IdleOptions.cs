using System.CommandLine;
using System.CommandLine.Parsing;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Options;

/// <summary>
/// Options that go with the model, but that this input leaves nothing to do. One command line may serve many files, so they are only warned of.
/// </summary>
internal static class IdleOptions
{
    public static IEnumerable<string> Of(ParseResult parsed, Model model, Int3 grid)
    {
        bool isSignal = grid.Volume == Math.Max(grid.X, Math.Max(grid.Y, grid.Z));
        (bool Holds, string Reason, string[] Names)[] cases =
        [
            (isSignal, "a signal has only one axis", ["--isotropic", "--diagonals", "--mixed", "--spacing"]),
            (model.Regularizer.Jumps is not null, "the dynamic program takes a fixed number of sweeps", ["--tolerance"]),
            (model.Regularizer.Jumps is not null && isSignal && model.Data.IsPointwise, "a signal is solved in one sweep", ["--step"]),
            (model.Regularizer is WaveletSparsity && !isSignal, "a wavelet's details are lengths, not slopes", ["--spacing"]),
            (model.IsVoxelwiseFit, "--alpha 0 fits each voxel alone",
                ["--regularizer", "--step", "--iterations", "--tolerance"]),
        ];
        string[] given = [.. parsed.CommandResult.Children.OfType<OptionResult>().Where(result => !result.Implicit).Select(result => result.Option.Name)];
        return cases.Where(idle => idle.Holds).SelectMany(idle => idle.Names.Intersect(given).Select(name => $"{name} has no effect, because {idle.Reason}."));
    }
}
