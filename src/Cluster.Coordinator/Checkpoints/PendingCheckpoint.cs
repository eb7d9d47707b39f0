using Tessera.Node.Checkpoints;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Checkpoints;

/// <summary>A checkpoint whose files are on their way to the disk. It is complete as soon as the last is there.</summary>
internal sealed class PendingCheckpoint(CheckpointStore store, Course course, long epoch, int tiles)
{
    private readonly List<SavedTile> files = [];

    public string Folder { get; } = store.Begin(course, epoch);

    /// <param name="file">A tile's.</param>
    /// <param name="failure">Why there is none, or empty.</param>
    public void Note(SavedTile file, string failure)
    {
        if (failure.Length > 0)
            throw store.GiveUp(Folder, course, failure);
        files.Add(file);
        store.Watch.NoteProgress();
        if (files.Count == tiles)
            store.Commit(Folder, course, files);
    }
}
