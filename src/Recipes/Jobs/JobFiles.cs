using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>All that a tile needs of a job's files.</summary>
internal interface ITileFiles
{
    Patch Read(Transform transform, Box box);

    WriteSummary Write(OutputSpec output, Patch tile);
}

/// <summary>A job's input and output, as one process has opened them. Several threads may use it at once.</summary>
/// <param name="input">The open input, which the caller disposes of.</param>
/// <param name="context">The process's own store and scratch space.</param>
internal sealed class JobFiles(IRestorable input, FileContext context) : ITileFiles, IDisposable
{
    private readonly Lock gate = new();
    private readonly Dictionary<IStore, ImageOutput> outputs = [];
    private readonly ConcurrentDictionary<Type, object> cache = [];
    private readonly ConcurrentDictionary<string, ByteStore> scratch = [];
    private ManifoldImage? result;
    private long bytesWritten;

    public IRestorable Input => input;

    /// <summary>On a node, the store that asks the coordinator. On the coordinator it is null.</summary>
    public IStore? Coordinator { get; init; }

    /// <summary>
    /// The bytes of voxels that this process has read and written, in their stored type but unpacked.
    /// </summary>
    public long Traffic =>
        input.Files.Concat(result?.Files ?? []).Sum(file => file.BytesRead) + Interlocked.Read(ref bytesWritten);

    /// <summary>The coordinator calls this before solving. It is the only process that can commit the output.</summary>
    public ImageOutput Reserve(Destination target) => outputs[context.Store] = input.CreateOutput(target);

    /// <summary>The context in which to write to a draft or a staging file that the coordinator has made.</summary>
    public FileContext ContextFor(string draft) => context with { Store = context.Store.Or(Coordinator, draft, true) };

    /// <summary>The output, for encoding voxels and writing pieces in that context.</summary>
    public ImageOutput OutputAt(string target, FileContext where)
    {
        lock (gate)
        {
            return outputs.GetValueOrDefault(where.Store)
                ?? (outputs[where.Store] = input.CreateOutput(new(target, where) { IsReserved = false }));
        }
    }

    /// <summary>The output, read back after its commit.</summary>
    public ManifoldImage Read(WrittenResult written)
    {
        lock (gate)
        {
            if (result is not null)
                return result;
            IStore store = context.Store.HasSameFiles([written.Path], written.Stamp) ? context.Store
                : Coordinator ?? throw new IOException($"{written.Path} is not the file that was written.");

            // A scan knows the frame of its result only once it has made the output.
            OutputAt(written.Path, context with { Store = store });
            (ImageOptions options, Findings findings) =
                input.DescribeResult(written.Path, context with { Store = store });
            return result = InputSpec.OpenImage(written.Path, options, context with { Store = store }, findings);
        }
    }

    public StagedResult Staged(OutputSpec output)
    {
        FileContext where = ContextFor(output.Staging!);
        return new(where.Store, output.Staging!, output.TileSize, PiecesOf(OutputAt(output.Target!, where)));
    }

    public StagedResult Staged(StagingSpec staging)
    {
        (string path, bool isScratch, Int3 tileSize, int width, NumberType type) = staging;
        PieceLayout layout = Slabs(width, type) with { SlowestFirst = staging.IsReadInSlabs ? [2, 1, 0] : [0, 1, 2] };
        return isScratch
            ? new(_ => scratch[path].Lend(), tileSize, layout)
            : new(ContextFor(path).Store, path, tileSize, layout);
    }

    /// <summary>The coordinator calls this before anything is staged.</summary>
    public StagingSpec Create(StagingSpec staging)
    {
        long length = Staged(staging).Length;
        if (staging.IsScratch)
            scratch[staging.Path] = context.Take(length, isSparse: true);
        else
            context.Store.CreateSparse(staging.Path, length);
        return staging;
    }

    public void Remove(StagingSpec? staging)
    {
        if (staging is { IsScratch: false })
            SideFolder.Remove(staging.Path);
        else if (staging is not null && scratch.TryRemove(staging.Path, out ByteStore? numbers))
            numbers.Dispose();
    }

    /// <summary>The pieces in which an output is put together from staged tiles.</summary>
    public PieceLayout PiecesOf(ImageOutput output) =>
        output.Writer.Piecewise?.Pieces ?? Slabs(output.SamplesPerVoxel, NumberType.Float64);

    /// <summary>Keeps one value of each type, so that a later task in this process need not compute it again.</summary>
    public TValue Cached<TValue>(Func<TValue> compute) where TValue : class =>
        (TValue)cache.GetOrAdd(typeof(TValue), _ => compute());

    public Patch Read(Transform transform, Box box) => transform.Read(this, box);

    public WriteSummary Write(OutputSpec output, Patch tile)
    {
        long points = output.Points is null ? 0 : Staged(output.Points).Write(tile, tile.Points);
        if (output.Target is null)
        {
            bool isDirect = Coordinator is null || ContextFor(output.Points!.Path).Store == context.Store;
            return new WriteSummary(Staged: 0, isDirect, Tissue: default) { StagedPoints = points };
        }

        FileContext where = output.Staging is null ? context : ContextFor(output.Staging);
        (ImageOutput file, Patch patch) = (OutputAt(output.Target, where), output.Transform.Undo(tile));
        (long staged, long channels) = (0, 0);
        if (output.Staging is null)
            file.Write(patch);
        else
            staged = Staged(output).Write(patch.Box, slot => file.Encode(patch, slot));
        if (output.Channels is var (names, staging))
            channels = Staged(staging).Write(patch, Interleave(Array.ConvertAll(names, name => patch[name])));

        CountWritten((long)patch.Points.Length * input.Files[0].Info.Type.AsFloat.NumberBytes);
        return new WriteSummary(staged, where.Store == context.Store, output.Tissue?.Compare(input, patch) ?? default)
        {
            StagedPoints = points,
            StagedChannels = channels,
        };
    }

    public void CountWritten(long bytes) => Interlocked.Add(ref bytesWritten, bytes);

    public void Dispose()
    {
        lock (gate)
        {
            foreach (IDisposable? file in (IDisposable?[])[result, .. outputs.Values, .. scratch.Values])
                file?.Dispose();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Interleave(double[][] channels)
    {
        var all = new double[channels.Length * channels[0].Length];
        for (int channel = 0; channel < channels.Length; channel++)
        {
            for (int i = 0; i < channels[channel].Length; i++)
                all[i * channels.Length + channel] = channels[channel][i];
        }

        return all;
    }

    private PieceLayout Slabs(int width, NumberType type) => new(
        new Tiling(input.Size, PieceLayout.Slab(input.Size, [0, 1, 2], PieceLayout.SamplesPerPiece / width)),
        [0, 1, 2],
        width,
        new SampleType(type));
}
