using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>
/// The open files of <see cref="ImageOptions.ChannelPaths"/>, which lie on the grid of an image or a scan.
/// </summary>
internal sealed class ChannelFiles : IDisposable
{
    private readonly Dictionary<string, Overlay> overlays = [];

    public IEnumerable<ArrayFile> Files => overlays.Values.Select(overlay => overlay.File!);

    public ArrayFile? this[string channel] => overlays.GetValueOrDefault(channel)?.File;

    public void Open(ImageOptions options, ArrayFile image, int gridRank)
    {
        foreach ((string channel, Solvers.Setting setting, string? path) in options.ChannelPaths)
        {
            if (Overlay.Open(setting, path, image, gridRank, options.IsLiteral) is { } overlay)
                overlays[channel] = overlay;
        }
    }

    /// <summary>One channel's number for every voxel of a box.</summary>
    public double[] Read(string channel, Box box) => overlays[channel].Read(box);

    /// <summary>Gives the patch a channel for each file, with that file's numbers at the known voxels.</summary>
    public Patch AddTo(Patch patch)
    {
        foreach ((string channel, Overlay overlay) in overlays)
        {
            (double[] values, int known) = (overlay.Read(patch.Box), 0);
            for (int voxel = 0; voxel < values.Length; voxel++)
            {
                if (patch.Kinds[voxel] == VoxelKind.Known)
                    values[known++] = values[voxel];
            }

            patch = patch.With(channel, values[..known]);
        }

        return patch;
    }

    public void Dispose()
    {
        foreach (Overlay overlay in overlays.Values)
            overlay.Dispose();
    }
}
