using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>The checks that a file and a folder share before either is written.</summary>
internal static class OutputPlace
{
    /// <summary>Refuses a destination that could not be written or renamed to, and returns its real path.</summary>
    /// <param name="destination">The output, and the files that it must leave alone.</param>
    /// <param name="size">The room that it will take.</param>
    /// <param name="probe">Given the real path, it refuses what must not be replaced there.</param>
    public static string Reserve(Destination destination, Footprint size, Action<string> probe)
    {
        string path = destination.Path;
        try
        {
            string target = RealPath.Of(path), folder = Path.GetDirectoryName(target) ?? target;
            if (!Directory.Exists(folder))
            {
                throw new InputException(
                    $"{path} cannot be written: the folder {folder} does not exist. Create it first.");
            }

            Reservations.RefuseOverlap(path, destination.OtherFiles);
            destination.Reservations?.Add(path, size);
            probe(target);
            if (Inode.Of(target) is { IsMountPoint: true })
            {
                throw new InputException(
                    $"{path} is a mount point, which cannot be replaced whole. Mount the folder that holds it.");
            }

            File.Create(FileStore.TemporaryPath(folder), bufferSize: 0, FileOptions.DeleteOnClose).Dispose();
            return target;
        }
        catch (IOException e) when (FullDisk.Caused(e))
        {
            throw new InputException(FullDisk.At(path, e).Message, e);
        }
        catch (Exception e)
            when (e is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            string cause = e is UnauthorizedAccessException ? "permission is denied." : e.Message;
            throw new InputException(
                $"{path} cannot be written: {cause}\nName an ordinary file in a folder that you may write to.", e);
        }
    }
}
