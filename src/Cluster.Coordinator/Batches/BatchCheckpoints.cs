using System.IO.Hashing;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Tessera.Coordinator.Checkpoints;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Coordinator.Batches;

/// <summary>The record of a finished slice in a checkpoint directory. Its changes lie beside it.</summary>
/// <param name="Version">The version of the record's format.</param>
/// <param name="Job">All settings that decide the slice's bytes.</param>
/// <param name="Changes">The hash of the file with its changes.</param>
/// <param name="Result">What the report and the summary need.</param>
internal sealed record FinishedSlice(int Version, JobSpec Job, ulong Changes, SliceResult Result);

/// <summary>
/// The checkpoint directory of a batch. A slice that is under way has a folder with the checkpoints of an ordinary job.
/// When it is done, its result and a record take the place of that folder.
/// </summary>
internal sealed class BatchCheckpoints : IDisposable
{
    private const int Version = 1, CopiedAtOnce = 1 << 20;
    private const string Prefix = "slice-", Record = "done.json", Changes = "changes.bin", Running = "running";

    private readonly JobSpec spec, deciding;
    private readonly ImageStack stack;
    private readonly LocalStore store;
    private readonly CheckpointStore directory;

    public BatchCheckpoints(JobSpec spec, ImageStack stack, LocalStore store)
    {
        (this.spec, this.stack, this.store, deciding) = (spec, stack, store, Deciding(spec));
        directory = CheckpointStore.Open(store, spec.Checkpoints!);
        string[] earlier = spec.Checkpoints!.Resume
            ? []
            : [.. store.List(directory.Directory).Select(entry => entry.Path).Where(IsOfSlice)];
        if (earlier.Length > 0 && !directory.IsFinished)
        {
            directory.Dispose();
            throw directory.Unfinished();
        }

        Array.ForEach(earlier, store.Delete);
        directory.MarkUnfinished();
    }

    public string PathOf(int slice, string name) =>
        Path.Combine(directory.Directory, FormattableString.Invariant($"{Prefix}{slice:000000}-{name}"));

    /// <summary>A slice that was never begun has nothing to resume, and that needs no warning.</summary>
    public CheckpointSpec For(int slice) => spec.Checkpoints! with
    {
        Directory = PathOf(slice, Running),
        Resume = spec.Checkpoints.Resume && store.IsFolder(PathOf(slice, Running)),
    };

    /// <summary>Takes a finished slice's changes back. Returns null if the slice must be solved.</summary>
    public SliceResult? Load(int slice, ulong fingerprint)
    {
        if (Read(PathOf(slice, Record)) is not { } record)
            return null;
        JobSpec sameStop =
            record.Job with { Iterations = spec.Iterations, Tolerance = spec.Tolerance, Given = deciding.Given };
        if (record.Result.Fingerprint != fingerprint || TextOf(sameStop) != TextOf(deciding))
        {
            throw new InputException(
                $"{Setting.Resume.Mention()}: the checkpoint in {directory.Directory} is of another job: its " +
                $"{(record.Result.Fingerprint == fingerprint ? "options differ" : "input differs")}.\n" +
                "Give the same input and options to continue it, or name another directory.");
        }

        (string? Wanted, string Name)[] files =
            [("", Changes), (spec.Beside.Edges, BatchOutputs.Edges), (spec.Beside.Labels, BatchOutputs.Labels)];
        if ((record.Job.Iterations, record.Job.Tolerance) != (spec.Iterations, spec.Tolerance)
            || files.Any(file => file.Wanted is not null && !store.IsFile(PathOf(slice, file.Name))))
            return null;

        // A result that has been damaged on the disk is solved again.
        using ByteStore saved = store.OpenRead(PathOf(slice, Changes));
        if (saved.Length != stack.BytesOfChanges || Copy(saved, null) != record.Changes)
            return null;
        Copy(saved, stack.ChangesOf(slice));
        return record.Result with { WasResumed = true };
    }

    /// <summary>The record comes last, so a slice counts as done only once all of it is on the disk.</summary>
    public void Save(SliceResult result)
    {
        int slice = result.Number;
        store.Delete(PathOf(slice, Record));
        using ByteStore saved = store.OpenWrite(PathOf(slice, Changes), create: true);
        var record = new FinishedSlice(Version, deciding, Copy(stack.ChangesOf(slice), saved), result);
        saved.Flush();
        store.Put(PathOf(slice, Record), JsonSerializer.SerializeToUtf8Bytes(record, BatchJson.Default.FinishedSlice));
        store.Delete(PathOf(slice, Running));
    }

    public void MarkFinished() => directory.MarkFinished();

    public void Dispose() => directory.Dispose();

    private static bool IsOfSlice(string path) => Path.GetFileName(path).Split('-')
        is ["slice", { Length: 6 }, Record or Changes or Running or BatchOutputs.Edges or BatchOutputs.Labels];

    /// <summary>The spec without paths and resources. The fingerprints stand for the files.</summary>
    private static JobSpec Deciding(JobSpec spec) =>
        new(spec.Operation, spec.Input with { Path = "", Options = WithoutPaths(spec.Input.Options) }, Target: "")
        {
            WorkingDirectory = "",
            Recipe = spec.Recipe,
            Data = spec.Data,
            Regularizer = spec.Regularizer,
            ChoosesAlpha = spec.ChoosesAlpha,
            Method = spec.Method,
            Precision = spec.Precision,
            Iterations = spec.Iterations,
            Tolerance = spec.Tolerance,
            Given = [.. JobPlan.ModelSettings.Intersect(spec.Given).Take(1)],
        };

    private static ImageOptions WithoutPaths(ImageOptions options) => options with
    {
        MaskPath = options.FindsMask ? options.MaskPath : null,
        Fill = options.Fill == ImageOptions.FillAll ? options.Fill : null,
        WeightsPath = null,
        Noise = options.NoiseLevel is null ? null : options.Noise,
    };

    private static string TextOf(JobSpec job) => JsonSerializer.Serialize(job, BatchJson.Default.JobSpec);

    /// <summary>Returns the hash of the bytes, and copies them if there is a target.</summary>
    private static ulong Copy(ByteStore from, ByteStore? to)
    {
        (var hash, var buffer) = (new XxHash3(), new byte[Math.Min(CopiedAtOnce, from.Length)]);
        for (long done = 0; done < from.Length; done += buffer.Length)
        {
            Span<byte> part = from.Fetch(done, buffer.AsSpan(0, (int)Math.Min(buffer.Length, from.Length - done)));
            hash.Append(part);
            to?.Write(done, part);
        }

        return hash.GetCurrentHashAsUInt64();
    }

    private FinishedSlice? Read(string path)
    {
        try
        {
            JsonNode? json = store.IsFile(path) ? JsonNode.Parse(store.ReadAll(path)) : null;
            return (int?)json?[nameof(FinishedSlice.Version)] > Version
                ? throw new InputException($"{path} was written by a later release of Tessera. Use that one.")
                : json?.Deserialize(BatchJson.Default.FinishedSlice)
                    is { Job: not null, Result.Warnings: not null } whole ? whole : null;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or FormatException)
        {
            // The slice is solved again.
            return null;
        }
    }
}

[JsonSourceGenerationOptions(
    IgnoreReadOnlyProperties = true,
    UseStringEnumConverter = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(FinishedSlice))]
internal sealed partial class BatchJson : JsonSerializerContext;
