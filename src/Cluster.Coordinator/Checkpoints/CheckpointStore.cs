using Tessera.Coordinator.Checkpoints.Migration;
using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Checkpoints;

/// <summary>A complete checkpoint.</summary>
internal sealed record Checkpoint(string Folder, Manifest Manifest);

/// <summary>
/// A job's checkpoint directory. It has a folder for each checkpoint, and keeps the last two complete ones.
/// </summary>
internal sealed class CheckpointStore : IDisposable
{
    private const string Prefix = "checkpoint-", FinishedFlag = "finished";
    private const int Kept = 2, NameLength = 36;

    /// <summary>A converted checkpoint takes this in place of an epoch, and so sorts just after its original.</summary>
    private const long Converted = -1;

    private readonly IStore store;
    private readonly CheckpointSpec spec;
    private readonly FileStream ownership;

    /// <summary>The complete checkpoints, oldest first.</summary>
    private readonly List<Checkpoint> complete = [];
    private (JobIdentity Identity, Survey Survey)? job;

    private CheckpointStore(LocalStore store, CheckpointSpec spec)
    {
        (this.store, this.spec, Directory) = (store, spec, store.FullPath(spec.Directory));
        store.CreateFolder(Directory);
        ownership = new(Path.Combine(Directory, "lock"), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        Watch = new StorageWatch(store, Directory);
    }

    public string Directory { get; }

    public StorageWatch Watch { get; }

    public Checkpoint? Latest => complete.LastOrDefault();

    /// <summary>Whether the last job that used the directory has made its output.</summary>
    public bool IsFinished => store.Find(Path.Combine(Directory, FinishedFlag)) is not null;

    /// <summary>Locks the directory. No checkpoint is changed before <see cref="Serve"/> is called.</summary>
    public static CheckpointStore Open(LocalStore store, CheckpointSpec spec)
    {
        CheckpointStore? opened = null;
        try
        {
            opened = new CheckpointStore(store, spec);
            if (!spec.Resume && !opened.IsFinished
                && FoldersIn(store, opened.Directory).Any(folder => BytesOfManifest(store, folder) is not null))
                throw opened.Unfinished();

            return opened;
        }
        catch (Exception failure)
        {
            opened?.Dispose();
            throw !RetryPolicy.IsStorageError(failure) && failure is not ArgumentException
                ? failure
                : new InputException(
                    $"{Setting.Checkpoint.Mention()} {spec.Directory} cannot be used: {failure.Message}\n" +
                    "Name a writable directory that no running job uses.",
                    failure);
        }
    }

    /// <summary>Returns the latest manifest that is not corrupt, without taking the directory over.</summary>
    public static Manifest? Peek(IStore store, string directory) => !store.IsFolder(directory) ? null
        : FoldersIn(store, directory).Reverse()
            .Select(folder => ManifestIn(store, folder, corrupt: _ => { }))
            .FirstOrDefault(manifest => manifest is not null);

    /// <summary>The file of the node that has this place among those with tiles.</summary>
    public static string FileIn(string folder, int place) =>
        Path.Combine(folder, FormattableString.Invariant($"part-{place}.bin"));

    public static string Unreadable(string folder, string cause) =>
        $"The checkpoint {folder} cannot be read: {cause}\n" +
        $"Its files are kept. Mend that and add {Setting.Resume.Mention()}, or remove it to go back further.";

    /// <summary>Adopts the job's checkpoints if it resumes, and otherwise removes those of a finished job.</summary>
    public void Serve(JobIdentity identity, Survey survey, Action<string> warn)
    {
        job = (identity, survey);
        if (spec.Resume)
            Adopt(identity, survey, warn);
        else
            RemoveOthers();
        MarkUnfinished();
    }

    public InputException Unfinished() => new(
        $"{Setting.Checkpoint.Mention()} {Directory} holds a job that was not finished.\n" +
        $"Add {Setting.Resume.Mention()} to continue it, or name another directory.");

    public void MarkUnfinished() => store.Delete(Path.Combine(Directory, FinishedFlag));

    /// <summary>
    /// Whether a round that began at an iteration has passed a multiple of the interval, and is not the last.
    /// </summary>
    public bool IsDue(int before, SolverState state) =>
        state.Stopped is null && state.Iteration / spec.Interval > before / spec.Interval;

    /// <summary>
    /// Makes the folder of a checkpoint. The epoch in its name keeps stale nodes out of later checkpoints.
    /// </summary>
    /// <returns>
    /// The folder, and the action that takes each node's reply. The last reply completes the checkpoint.
    /// </returns>
    public (string Folder, Action<TilesSaved> Take) Begin(SolverState state, long epoch, int nodes)
    {
        (string folder, List<CheckpointFile> files) = (FolderFor(state, epoch), []);
        void Write(Action write)
        {
            try
            {
                Watch.NoteProgress();
                write();
            }
            catch (Exception failure) when (RetryPolicy.IsStorageError(failure))
            {
                Remove(folder);
                string way = Latest is { Manifest.State.Iteration: var last }
                    ? $"continue from iteration {last} with {Setting.Resume.Mention()}"
                    : "run the job again";
                throw new JobFailedException(
                    $"The checkpoint of iteration {state.Iteration} could not be written: {failure.Message}\n" +
                    $"Mend that, and {way}.");
            }
        }

        Write(() => store.CreateFolder(folder));
        return (folder, reply => Write(() =>
        {
            files.Add(reply.File ?? throw new IOException(reply.Error));
            if (files.Count < nodes)
                return;
            Complete(folder, new(job!.Value.Identity, state, [.. files], job.Value.Survey));
            complete.RemoveRange(0, Math.Max(0, complete.Count - Kept));
            Watch.NoteIdle();
            RemoveOthers();
        }));
    }

    /// <summary>
    /// Stops offering the latest checkpoint, which is corrupt. Its files stay until another is complete.
    /// </summary>
    public void RejectLatest() => complete.RemoveAt(complete.Count - 1);

    /// <summary>
    /// Notes that the output is safe, so a later job may replace these checkpoints without being told to.
    /// </summary>
    public void MarkFinished()
    {
        if (store.IsFolder(Directory))
            store.OpenWrite(Path.Combine(Directory, FinishedFlag), create: true).Dispose();
    }

    public void Dispose()
    {
        Watch.Dispose();
        ownership.Dispose();
    }

    private static IEnumerable<string> FoldersIn(IStore store, string directory) => store.List(directory)
        .Where(entry => entry.IsFolder && Path.GetFileName(entry.Path) is { Length: NameLength } name
            && name.StartsWith(Prefix, StringComparison.Ordinal))
        .Select(entry => entry.Path).Order(StringComparer.Ordinal);

    /// <summary>Returns null if the checkpoint was never completed, or if its manifest is corrupt.</summary>
    private static Manifest? ManifestIn(IStore store, string folder, Action<string> corrupt)
    {
        try
        {
            return BytesOfManifest(store, folder) is { } bytes
                ? Manifest.Read(Path.Combine(folder, Manifest.FileName), bytes)
                : null;
        }
        catch (InvalidDataException damage)
        {
            corrupt(damage.Message);
            return null;
        }
    }

    private static byte[]? BytesOfManifest(IStore store, string folder) => Reading(
        folder,
        () => Path.Combine(folder, Manifest.FileName) is var path && store.Exists(path) ? store.ReadAll(path) : null);

    private static TResult Reading<TResult>(string folder, Func<TResult> read)
    {
        try
        {
            return RetryPolicy.Read(read);
        }
        catch (Exception failure) when (RetryPolicy.IsStorageError(failure))
        {
            throw new JobFailedException(Unreadable(folder, failure.Message), failure);
        }
    }

    private string FolderFor(SolverState state, long epoch) =>
        Path.Combine(Directory, FormattableString.Invariant($"{Prefix}{state.Iteration:D8}-{epoch:x16}"));

    private void Complete(string folder, Manifest manifest)
    {
        store.Put(Path.Combine(folder, Manifest.FileName), manifest.ToBytes());
        complete.Add(new Checkpoint(folder, manifest));
    }

    private void Adopt(JobIdentity identity, Survey survey, Action<string> warn)
    {
        void Corrupt(string damage) => warn($"A checkpoint is corrupt, and is passed over: {damage}");
        bool isInherited = false;
        List<Checkpoint> found = [];
        foreach (string folder in FoldersIn(store, Directory))
        {
            if (ManifestIn(store, folder, Corrupt) is not { } stored)
                continue;
            Manifest manifest = stored.InheritedBy(identity, survey);
            isInherited = !ReferenceEquals(manifest, stored);
            if (manifest.DifferenceFrom(identity) is { } difference)
            {
                throw new InputException(
                    $"{Setting.Resume.Mention()}: the checkpoint in {Directory} is of another job: {difference}.\n" +
                    "Repeat its command, or name another directory.");
            }

            found.Add(new Checkpoint(folder, manifest));
        }

        // Converting checks every file, so the old checkpoints before a converted one are not needed.
        complete.AddRange(found.Where(checkpoint => checkpoint.Manifest.Unconverted is null));
        for (int i = found.Count - 1; i >= 0 && found[i].Manifest.Unconverted is not null; i--)
        {
            if (TryConvert(found[i], Corrupt))
                break;
        }

        if (complete.Count == 0)
            warn($"{Directory} holds no usable checkpoint. Starting from the input.");
        if (isInherited)
        {
            warn(
                $"The checkpoint is of an earlier release's {identity.Recipe} recipe. " +
                "Its image and iteration go on under today's recipe, so the result differs from that release's.");
        }
    }

    /// <summary>
    /// Converts a checkpoint of an old format into a new folder. The original stays until the job has completed a
    /// checkpoint of its own.
    /// </summary>
    private bool TryConvert(Checkpoint old, Action<string> corrupt)
    {
        (string folder, Manifest manifest) = old;
        string converted = FolderFor(manifest.State, Converted);
        Remove(converted);
        try
        {
            store.CreateFolder(converted);
            Complete(
                converted,
                Reading(folder, () => OldFormats.UpgradeFiles(manifest, store, folder, FileIn(converted, 0))));
            return true;
        }
        catch (InvalidDataException damage)
        {
            corrupt(damage.Message);
            return false;
        }
    }

    private void RemoveOthers()
    {
        foreach (string folder in FoldersIn(store, Directory).Except(complete.Select(checkpoint => checkpoint.Folder)))
            Remove(folder);
    }

    private void Remove(string folder)
    {
        try
        {
            store.Delete(Path.Combine(folder, Manifest.FileName));
            store.Delete(folder);
        }
        catch (Exception failure) when (RetryPolicy.IsStorageError(failure))
        {
            // A stale node is still writing there. The next checkpoint tries again.
        }
    }
}
