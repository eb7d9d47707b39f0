namespace Tessera.Imaging.Storage;

/// <summary>Where an output will appear, and what its writer may use.</summary>
/// <param name="Path">The output's path, whose extension chooses the format.</param>
/// <param name="Context">
/// The writer's store, scratch space and threads. A commit renames local files, so the store of a reserved destination
/// must show this process's file system.
/// </param>
/// <param name="OtherFiles">The files that the output must not replace.</param>
internal sealed record Destination(string Path, FileContext Context, params IEnumerable<string?> OtherFiles)
{
    /// <summary>
    /// False on a node, which opens the same writer only to encode voxels and to write pieces of a draft, and never
    /// commits. Then nothing is checked or created at <see cref="Path"/>, and the local file system is not touched for
    /// it. The store may still be asked whether the path is a Zarr folder, since that decides the format.
    /// </summary>
    public bool IsReserved { get; init; } = true;

    /// <summary>The run's other outputs, which this one joins when it is reserved.</summary>
    public Reservations? Reservations { get; init; }

    /// <summary>Returns the same destination with more files that it must not replace.</summary>
    public Destination Protecting(params IEnumerable<string?> files) =>
        this with { OtherFiles = [.. files, .. OtherFiles] };
}
