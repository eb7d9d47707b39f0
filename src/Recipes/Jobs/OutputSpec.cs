using Tessera.Imaging.Arrays;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>Numbers that one stage leaves for a later one, in a <see cref="StagedResult"/>.</summary>
/// <param name="Path">The file, or only a name if the numbers are in scratch space.</param>
/// <param name="IsScratch">Whether all stages run in one process, which keeps the numbers to itself.</param>
/// <param name="TileSize">The size of the boxes that are written.</param>
/// <param name="Width">The count of numbers for each voxel.</param>
/// <param name="Type">How each is stored.</param>
internal sealed record StagingSpec(string Path, bool IsScratch, Int3 TileSize, int Width, NumberType Type)
{
    /// <summary>Whether it is read in slabs across the last axis. The first axis is then stored fastest.</summary>
    public bool IsReadInSlabs { get; init; }
}

/// <summary>Channels of one number each, staged side by side.</summary>
internal sealed record StagedChannels(string[] Names, StagingSpec Staging);

/// <summary>Where the results of the tiles, or of a filter's boxes, go.</summary>
/// <param name="Target">The output's path, or null if the result is only staged for a filter.</param>
/// <param name="Transform">The transform through which the tiles were read, and which is now undone.</param>
/// <param name="TileSize">The size of the tiles.</param>
internal sealed record OutputSpec(string? Target, Transform Transform, Int3 TileSize)
{
    /// <summary>
    /// The file in which the output's samples are staged. Without it, tiles write into the output itself.
    /// </summary>
    public string? Staging { get; init; }

    /// <summary>If it is set, the result's points are staged there, before the transform is undone.</summary>
    public StagingSpec? Points { get; init; }

    /// <summary>The result's channels that are wanted as maps, or null.</summary>
    public StagedChannels? Channels { get; init; }

    /// <summary>If the values are diffusion tensors, the classes in which result and input are compared.</summary>
    public TissueClasses? Tissue { get; init; }
}

/// <summary>What writing one tile's result has shown.</summary>
/// <param name="Staged">The number of voxels that wait to be put into the output.</param>
/// <param name="IsDirect">Whether the tile's process wrote the file itself, and not through the coordinator.</param>
/// <param name="Tissue">What became of its tissue.</param>
internal sealed record WriteSummary(long Staged, bool IsDirect, TissueChanges Tissue)
{
    /// <summary>The number of voxels that were staged in <see cref="OutputSpec.Points"/>.</summary>
    public long StagedPoints { get; init; }

    /// <summary>The number of voxels that were staged in <see cref="OutputSpec.Channels"/>.</summary>
    public long StagedChannels { get; init; }
}

/// <summary>
/// A committed output. Its stamp tells it from an older file that a node may have under the same path.
/// </summary>
internal sealed record WrittenResult(string Path, ulong? Stamp)
{
    public StagedChannels? Channels { get; init; }
}
