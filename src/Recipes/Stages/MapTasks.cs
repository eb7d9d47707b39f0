using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>
/// Computes one slab of all maps, and compresses each of its planes. A slab is one stretch of each plane of a NIfTI
/// file, so no map is ever held or written unpacked.
/// </summary>
/// <param name="Result">The tensors.</param>
/// <param name="Maps">The files to make.</param>
/// <param name="Parts">Takes the compressed planes: all slabs of one plane, and then those of the next.</param>
/// <param name="Tensors">A copy of the tensors, if the result itself is slow to read in slabs.</param>
internal sealed record ComputeMaps(WrittenResult Result, ResultMap[] Maps, StagedParts Parts, StagingSpec? Tensors)
    : MapTask<FoundVoxels>
{
    private const int VoxelsPerSlab = 1 << 16;

    public override long BytesPerBox => 32 << 20;

    public static Tiling SlabsOf(Int3 grid) => new(grid, PieceLayout.Slab(grid, [2, 1, 0], VoxelsPerSlab));

    public MapValues ValuesIn(JobFiles files) => files.Cached(() => new MapValues(this, files));

    public override FoundVoxels Run(Box box, TaskContext context)
    {
        MapValues values = ValuesIn(context.Files);
        (List<MapPlane> planes, FoundVoxels found) = values.PlanesOf(box, Tensors);
        using ByteStore file = context.Files.ContextFor(Parts.Path).Store.OpenWrite(Parts.Path, create: false);
        if (values.Infos[0].Type.Number == NumberType.Float64)
            Compress<double>(box, planes, file, SlabsOf(context.Input.Size));
        else
            Compress<float>(box, planes, file, SlabsOf(context.Input.Size));
        return found;
    }

    /// <summary>For each place of a box in raster order, its place when the first axis runs fastest.</summary>
    private static int[] Transposed(Int3 size)
    {
        var places = new int[size.Volume];
        for (int x = 0, next = 0; x < size.X; x++)
        {
            for (int y = 0; y < size.Y; y++)
            {
                for (int z = 0; z < size.Z; z++)
                    places[next++] = x + size.X * (y + size.Y * z);
            }
        }

        return places;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Lay<T>(MapPlane plane, int[] places, T[] numbers) where T : unmanaged, INumberBase<T>
    {
        (int[]? voxels, double[] values, int first, int step) = plane;
        Array.Clear(numbers);
        for (int i = 0, at = first; at < values.Length; i++, at += step)
            numbers[places[voxels is null ? i : voxels[i]]] = T.CreateSaturating(values[at]);
    }

    private void Compress<T>(Box box, List<MapPlane> planes, ByteStore file, Tiling slabs)
        where T : unmanaged, INumberBase<T>
    {
        (Int3 place, Int3 layout) = (box.Start / slabs.TileSize, slabs.Layout.Size);
        long slab = place.X + layout.X * (place.Y + (long)layout.Y * place.Z);
        (int[] places, var numbers, byte[] buffer) = (Transposed(box.Size), new T[box.Volume], Parts.NewBuffer());
        using var room = new MemoryStream();
        for (int i = 0; i < planes.Count; i++)
        {
            Lay(planes[i], places, numbers);
            var part = GzipPart.Of(MemoryMarshal.AsBytes(numbers.AsSpan()), room);
            Parts.Write(file, (long)i * slabs.Count + slab, part, buffer);
        }
    }
}

/// <summary>Joins the parts of one map into a file in a folder. The box's position is the map's number.</summary>
internal sealed record JoinMap(ComputeMaps Computed, string Folder) : MapTask<bool>
{
    public override bool Run(Box box, TaskContext context)
    {
        (int number, StagedParts parts, JobFiles files) = (box.Start.X, Computed.Parts, context.Files);
        (ResultMap map, long slabs) = (Computed.Maps[number], ComputeMaps.SlabsOf(context.Input.Size).Count);
        long first = slabs * Computed.Maps.Take(number).Sum(earlier => earlier.Components);
        using ByteStore source = files.ContextFor(parts.Path).Store.OpenRead(parts.Path);
        using ByteStore target = files.ContextFor(Folder).Store.OpenWrite(Path.Combine(Folder, map.Name), create: true);
        using var stream = new StoreStream(target);
        using var room = new MemoryStream();
        (var writer, byte[] buffer) = (new GzipWriter(stream), parts.NewBuffer());
        writer.Append(GzipPart.Of(Nifti.Compose(map.Path, Computed.ValuesIn(files).Infos[number]).Header, room));
        for (long slot = first; slot < first + slabs * map.Components; slot++)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            writer.Append(parts.Read(source, slot, buffer));
        }

        writer.Finish();
        target.Flush();
        return true;
    }
}

/// <summary>Copies one box of a result's tensors to where slabs of them can be read quickly.</summary>
internal sealed record StageTensors(WrittenResult Result, StagingSpec Staging) : MapTask<long>
{
    public override long Run(Box box, TaskContext context)
    {
        ManifoldImage result = context.Files.Read(Result);
        double[] entries = TensorMap.Entries(result, box);
        var hasData = new bool[box.Volume];
        for (int voxel = 0; voxel < hasData.Length; voxel++)
            hasData[voxel] = VoxelCodec.HasData(entries.AsSpan(6 * voxel, 6));
        return context.Files.Staged(Staging).Write(box, slot => slot.Write(box, entries, hasData));
    }
}
