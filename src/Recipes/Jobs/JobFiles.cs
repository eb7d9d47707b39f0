using System.Collections.Concurrent;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>Where the tiles' results go.</summary>
/// <param name="Target">The output's path.</param>
/// <param name="Transform">The transform through which the tiles were read, and which is now undone.</param>
/// <param name="TileSize">The size of the tiles.</param>
internal sealed record OutputSpec(string Target, Transform Transform, Int3 TileSize)
{
    /// <summary>
    /// The file in which the output's samples are staged. Without it, tiles write into the output itself.
    /// </summary>
    public string? Staging { get; init; }

    /// <summary>If it is set, the result's points are staged in this file too, without being rounded.</summary>
    public string? PointStaging { get; init; }

    /// <summary>Whether the values are diffusion tensors, whose white matter is compared with the input's.</summary>
    public bool ComparesTissue { get; init; }
}

/// <summary>What writing one tile's result has shown.</summary>
/// <param name="Staged">The number of voxels that wait to be put into the output.</param>
/// <param name="IsDirect">Whether the tile's process wrote the file itself, and not through the coordinator.</param>
/// <param name="Tissue">What became of its white matter.</param>
internal sealed record WriteSummary(long Staged, bool IsDirect, WhiteMatterChange Tissue);

/// <summary>
/// A committed output. Its stamp tells it from an older file that a node may have under the same path.
/// </summary>
internal sealed record WrittenResult(string Path, ulong? Stamp);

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

    /// <summary>The layout in which the result's points are staged.</summary>
    public PieceLayout PointPieces => Slabs(input.Manifold.Coordinates);

    /// <summary>The coordinator calls this before solving. It is the only process that can commit the output.</summary>
    public ImageOutput Reserve(string target) => outputs[context.Store] = input.CreateOutput(new(target, context));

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
        return new(where.Store, output.Staging!, output.TileSize, PiecesOf(OutputAt(output.Target, where)));
    }

    public StagedResult StagedPoints(OutputSpec output) =>
        new(ContextFor(output.PointStaging!).Store, output.PointStaging!, output.TileSize, PointPieces);

    /// <summary>The pieces in which an output is put together from staged tiles.</summary>
    public PieceLayout PiecesOf(ImageOutput output) => output.Writer.Piecewise?.Pieces ?? Slabs(output.SamplesPerVoxel);

    /// <summary>Keeps one value of each type, so that a later task in this process need not compute it again.</summary>
    public TValue Cached<TValue>(Func<TValue> compute) where TValue : class =>
        (TValue)cache.GetOrAdd(typeof(TValue), _ => compute());

    public Patch Read(Transform transform, Box box) => transform.Read(input, box);

    public WriteSummary Write(OutputSpec output, Patch tile)
    {
        FileContext where = output.Staging is null ? context : ContextFor(output.Staging);
        (ImageOutput file, Patch patch, long staged) = (OutputAt(output.Target, where), output.Transform.Undo(tile), 0);
        if (output.Staging is null)
            file.Write(patch);
        else
            staged = Staged(output).Write(patch.Box, slot => file.Encode(patch, slot));
        if (output.PointStaging is not null)
        {
            double[] points = tile.Spread(tile.Points, input.Manifold.Coordinates);
            bool[] known = Array.ConvertAll(tile.Kinds, kind => kind == VoxelKind.Known);
            StagedPoints(output).Write(tile.Box, slot => slot.Write(tile.Box, points, known));
        }

        CountWritten((long)patch.Points.Length * input.Files[0].Info.Type.AsFloat.NumberBytes);
        WhiteMatterChange tissue = output.ComparesTissue ? WhiteMatterChange.Of(input, patch) : default;
        return new WriteSummary(staged, where.Store == context.Store, tissue);
    }

    public void CountWritten(long bytes) => Interlocked.Add(ref bytesWritten, bytes);

    public void Dispose()
    {
        lock (gate)
        {
            foreach (IDisposable? file in (IDisposable?[])[result, .. outputs.Values])
                file?.Dispose();
        }
    }

    private PieceLayout Slabs(int width) => new(
        new Tiling(input.Size, PieceLayout.Slab(input.Size, [0, 1, 2], PieceLayout.SamplesPerPiece / width)),
        [0, 1, 2],
        width,
        new SampleType(NumberType.Float64));
}
