using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

/// <summary>A channel whose name no product code knows, on three voxels of which the middle one is outside.</summary>
public sealed class ChannelTests
{
    private static readonly MemoryImage Image =
        MemoryImage.Of(new Int3(3, 1, 1), p => p.X == 1 ? null : [1, 0, 0, 1, 0, 1]);

    private static readonly Patch Plain = Image.Read(Box.Of(Image.Size));

    [Fact]
    public void ATileIsLoadedWithEachChannelThatItsAlgorithmDeclares()
    {
        var graph = Solver.Build(new Setup(Image, 0.1).Problem, 128);
        var (given, missing) = (graph.DeclareChannel("pair", width: 2), graph.DeclareChannel("factor", 1, fallback: 7));

        using var tile = new Tile(graph, new Tiling(Image.Size, Image.Size), 0, Plain.With("pair", [1, 2, 3, 4]));

        Assert.Equal([1, 2, 3, 4], tile[given].Gather(tile.Grid.KnownSlots()));
        Assert.Equal([7, 7], tile[missing].Gather(tile.Grid.KnownSlots()));
    }

    [Fact]
    public void TheFingerprintOfACheckpointCoversEveryChannel()
    {
        Patch[] patches = [Plain, Plain.With("noise", [1, 2]), Plain.With("noise", [1, 3])];

        Assert.Distinct(patches.Select(patch => Fingerprint.Of(patch, patch.Box)));
    }
}
