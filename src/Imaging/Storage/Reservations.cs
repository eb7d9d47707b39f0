using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>The least room that an output takes on its disk, as far as that is known beforehand.</summary>
/// <param name="Length">The bytes of the finished file.</param>
/// <param name="Temporary">The further bytes beside it while it is being written.</param>
internal readonly record struct Footprint(long Length, long Temporary = 0);

/// <summary>
/// All the outputs of one run, with their headers and sidecars, in the order in which they will appear. It refuses
/// those that clash or cannot fit.
/// </summary>
internal sealed class Reservations
{
    private readonly List<(string Path, Footprint Size)> outputs = [];

    /// <summary>The folders that the run works in. They may hold outputs, but must not lie in one.</summary>
    public (Setting Setting, string Path)[] Folders { get; init; } = [];

    /// <summary>Refuses an output that is one of the other files, holds one, or lies in one.</summary>
    public static void RefuseOverlap(string path, IEnumerable<string?> otherFiles)
    {
        foreach (string? other in otherFiles.Where(other => Holds(path, other) || Holds(other, path)))
        {
            throw new InputException(
                $"Writing {path} would overwrite {(Holds(path, other) ? "" : "a part of ")}{other}, " +
                "which this run also uses. Choose another name.");
        }
    }

    /// <summary>Refuses a folder to work in that is one of the run's files, or lies in one.</summary>
    public static void KeepApart(Setting setting, string folder, params IEnumerable<string?> files)
    {
        foreach (string? file in files.Where(file => Holds(file, folder)))
        {
            throw new InputException(
                $"{setting.Mention()} {folder} {(Holds(folder, file) ? "is" : "lies in")} {file}, which this run " +
                "reads or writes. Name a directory of its own.");
        }
    }

    public void Add(string path, Footprint size)
    {
        RefuseOverlap(path, outputs.Select(output => output.Path));
        foreach ((Setting setting, string folder) in Folders)
            KeepApart(setting, folder, path);
        outputs.Add((path, size));
    }

    /// <summary>Refuses outputs that surely cannot fit. The count errs on the low side.</summary>
    /// <param name="staging">The bytes that lie beside the first output before it is complete.</param>
    /// <param name="isStagedUntilWritten">Whether those bytes are still there when all of it has been written.</param>
    public void CheckRoom(long staging = 0, bool isStagedUntilWritten = false)
    {
        foreach (var disk in outputs.Index().GroupBy(output => DiskSpace.DiskOf(output.Item.Path)))
        {
            List<(string Path, long Length)> earlier = [];
            foreach ((int index, (string path, Footprint size)) in disk)
            {
                long own = size.Length + size.Temporary;
                if (index == 0)
                    own = isStagedUntilWritten ? own + staging : Math.Max(own, staging);
                DiskSpace.Require(path, Math.Max(1, own), earlier);
                earlier.Add((path, size.Length));
            }
        }
    }

    private static bool Holds(string? outer, string? inner)
    {
        try
        {
            return outer is not null && inner is not null && RealPath.Holds(outer, inner);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // A path that leads nowhere is refused by whatever opens it.
            return false;
        }
    }
}
