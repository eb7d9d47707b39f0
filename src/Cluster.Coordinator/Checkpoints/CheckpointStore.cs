using Tessera.Coordinator.Planning;
using Tessera.Node.Checkpoints;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Checkpoints;

/// <summary>A complete checkpoint.</summary>
internal sealed record Checkpoint(string Folder, Manifest Manifest);

/// <summary>The directory of --checkpoint: one folder per checkpoint, of which the last two complete ones are kept.</summary>
internal sealed class CheckpointStore : IDisposable
{
    public const int DefaultInterval = 50;

    private const string FolderPattern = "checkpoint-????????-????????????????", MarkerPrefix = "run-marker-", ManifestName = "manifest.json";
    private const int Kept = 2;

    private readonly string directory;
    private readonly FileStream ownership;

    /// <summary>Oldest first.</summary>
    private readonly List<Checkpoint> complete = [];

    private readonly bool resumes;
    private (JobIdentity Identity, Plan Plan)? job;

    private CheckpointStore(string directory, int interval, bool resumes)
    {
        (this.directory, Interval, this.resumes) = (Directory.CreateDirectory(directory).FullName, interval, resumes);
        ownership = new FileStream(Path.Combine(this.directory, "lock"), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        Watch = new StorageWatch(this.directory);
        Marker = Path.Combine(this.directory, $"{MarkerPrefix}{Guid.NewGuid():N}");
    }

    /// <summary>Iterations between checkpoints.</summary>
    public int Interval { get; }

    /// <summary>A file of this run alone. A node that sees it shares the directory.</summary>
    public string Marker { get; }

    public StorageWatch Watch { get; }

    public Checkpoint? Latest => complete.LastOrDefault();

    private string FinishedFlag => Path.Combine(directory, "finished");

    /// <summary>Takes the directory over, and changes no checkpoint before <see cref="Serve"/>.</summary>
    public static CheckpointStore Open(string directory, int interval, bool resume)
    {
        CheckpointStore? store = null;
        try
        {
            store = new CheckpointStore(directory, interval, resume);
            store.Prepare();
            return store;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException or InputException or JobFailedException)
        {
            store?.Dispose();
            throw failure is InputException or JobFailedException ? failure : new InputException(
                $"--checkpoint {directory} cannot be used: {failure.Message}\nName a writable directory that no running job uses.", failure);
        }
    }

    /// <summary>The latest manifest that is not corrupt, without taking the directory over.</summary>
    public static Manifest? Peek(string directory)
    {
        foreach (string folder in Directory.Exists(directory) ? FoldersIn(directory).Reverse() : [])
        {
            try
            {
                if (ManifestIn(folder) is { } manifest)
                    return manifest;
            }
            catch (InvalidDataException)
            {
                // Opening the store tells of it.
            }
        }

        return null;
    }

    public static string Unreadable(string folder, string cause) =>
        $"The checkpoint {folder} cannot be read: {cause}\nIts files are kept. Mend that and add --resume, or remove it to go back further.";

    /// <summary>Adopts the job's checkpoints if it resumes, and otherwise removes those of a finished one.</summary>
    public void Serve(JobIdentity identity, Plan plan, Action<string> notice)
    {
        job = (identity, plan);
        if (resumes)
            Adopt(identity, notice);
        else
            RemoveOthers();
        File.Delete(FinishedFlag);
    }

    /// <summary>
    /// Whether a round that began at an iteration has passed a multiple of the interval, and is not the last.
    /// </summary>
    public bool IsDue(int before, Course course) =>
        course.Stopped is null && course.Iteration / Interval > before / Interval;

    /// <summary>Makes the folder for a checkpoint's tiles. The epoch in its name keeps stale tiles out of later checkpoints.</summary>
    public string Begin(Course course, long epoch)
    {
        string folder =
            Path.Combine(directory, FormattableString.Invariant($"checkpoint-{course.Iteration:D8}-{epoch:x16}"));
        Watch.NoteProgress();
        OnDisk(folder, course, () => Directory.CreateDirectory(folder));
        return folder;
    }

    public void Commit(string folder, Course course, IEnumerable<SavedTile> tiles)
    {
        var manifest = new Manifest(job!.Value.Identity, course, [.. tiles.OrderBy(tile => tile.Index)]) { Plan = job.Value.Plan };
        OnDisk(folder, course, () => manifest.Write(Path.Combine(folder, ManifestName)));
        complete.Add(new Checkpoint(folder, manifest));
        complete.RemoveRange(0, Math.Max(0, complete.Count - Kept));
        Watch.NoteRest();
        RemoveOthers();
    }

    /// <summary>Gives back the room of a checkpoint that could not be completed, and words the failure.</summary>
    public JobFailedException GiveUp(string folder, Course course, string cause)
    {
        Remove(folder);
        string way = Latest is { } last
            ? $"continue from iteration {last.Manifest.Course.Iteration} with --resume"
            : "run the job again";
        return new JobFailedException(
            $"The checkpoint of iteration {course.Iteration} could not be written: {cause}\nMend that, and {way}.");
    }

    /// <summary>Stops offering the latest checkpoint, which is corrupt. Its files stay until another is complete.</summary>
    public void RejectLatest() => complete.RemoveAt(complete.Count - 1);

    /// <summary>Null if the checkpoint was never completed.</summary>
    private static Manifest? ManifestIn(string folder) =>
        BytesOfManifest(folder) is { } bytes ? Manifest.Read(Path.Combine(folder, ManifestName), bytes) : null;

    private static byte[]? BytesOfManifest(string folder)
    {
        string path = Path.Combine(folder, ManifestName);
        try
        {
            return Patience.Read(() => Directory.GetFileSystemEntries(folder, ManifestName) is [] ? null : File.ReadAllBytes(path));
        }
        catch (Exception failure) when (Patience.IsReadError(failure))
        {
            throw new JobFailedException(Unreadable(folder, failure.Message), failure);
        }
    }

    private static void Remove(string folder)
    {
        try
        {
            File.Delete(Path.Combine(folder, ManifestName));
            Directory.Delete(folder, recursive: true);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // A stale tile is still writing there. The next checkpoint tries again.
        }
    }

    /// <summary>The output is safe, so a later job may replace these checkpoints without being told to.</summary>
    public void MarkFinished()
    {
        if (Directory.Exists(directory))
            File.Create(FinishedFlag).Dispose();
    }

    public void Dispose()
    {
        Watch.Dispose();
        if (File.Exists(Marker))
            File.Delete(Marker);
        ownership.Dispose();
    }

    private void OnDisk(string folder, Course course, Action write)
    {
        try
        {
            write();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw GiveUp(folder, course, failure.Message);
        }
    }

    private void Prepare()
    {
        if (!resumes && !File.Exists(FinishedFlag) && FoldersIn(directory).Any(folder => BytesOfManifest(folder) is not null))
            throw new InputException($"--checkpoint {directory} holds a job that was not finished.\nAdd --resume to continue it, or name another directory.");
        foreach (string stale in Directory.GetFiles(directory, MarkerPrefix + "*"))
            File.Delete(stale);
        File.Create(Marker).Dispose();
    }

    private void Adopt(JobIdentity identity, Action<string> notice)
    {
        foreach (string folder in FoldersIn(directory))
        {
            try
            {
                if (ManifestIn(folder) is not { } manifest)
                    continue;
                if (identity.DifferenceFrom(manifest.Job) is { } difference)
                    throw new InputException(
                        $"--resume: the checkpoint in {directory} is of another job: {difference}.\nRepeat its command, or name another directory.");
                complete.Add(new Checkpoint(folder, manifest));
            }
            catch (InvalidDataException damage)
            {
                notice($"A checkpoint is corrupt, and is passed over: {damage.Message}");
            }
        }
        if (complete.Count == 0)
            notice($"{directory} holds no usable checkpoint. Starting from the input.");
    }

    private static IEnumerable<string> FoldersIn(string directory) =>
        Directory.GetDirectories(directory, FolderPattern).Order(StringComparer.Ordinal);

    private void RemoveOthers()
    {
        foreach (string folder in FoldersIn(directory).Except(complete.Select(checkpoint => checkpoint.Folder)))
            Remove(folder);
    }
}
