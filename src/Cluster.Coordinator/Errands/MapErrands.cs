using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Errands;

/// <summary>The maps of a result that has been written.</summary>
/// <param name="Result">The tensors.</param>
/// <param name="Prefix">The start of the maps' paths.</param>
internal sealed record MapSet(WrittenResult Result, string Prefix)
{
    public ComputedImage ImageOf(ResultMap map, JobFiles files) => map.Of(files.Read(Result));

    public ArrayWriter WriterOf(ResultMap map, JobFiles files) =>
        ImageOf(map, files).CreateFile(new Destination(ResultMap.PathOf(Prefix, map.Name), files.Context));

    /// <summary>Nodes compute them in pieces, and then each map is packed by one.</summary>
    public void Write(Crew crew)
    {
        ResultMap[] maps = ResultMap.AllFor(crew.Files.Image);
        if (!crew.HasNodes)
        {
            foreach ((int done, ResultMap map) in maps.Index())
            {
                void Advance(double share) => crew.Observer.Advance("making maps", (done + share) / maps.Length);
                FileContext context = crew.Files.Context with { Cancellation = crew.Cancellation };
                ImageOf(map, crew.Files).Save(new Destination(ResultMap.PathOf(Prefix, map.Name), context), Advance);
            }

            return;
        }

        using var folder = new SideFolder(ResultMap.PathOf(Prefix, maps[0].Name));
        (string drafts, string packed) = ("", "");
        ArrayWriter[] writers = Array.ConvertAll(maps, map => WriterOf(map, crew.Files));
        try
        {
            DrawMaps Begin()
            {
                drafts = Directory.CreateDirectory(folder.NewPath()).FullName;
                foreach ((ResultMap map, ArrayWriter writer) in maps.Zip(writers))
                    writer.Piecewise!.BeginDraft(Path.Combine(drafts, map.Name));
                return new DrawMaps(this, drafts);
            }

            PieceLayout widest = writers.Select(writer => writer.Piecewise!.Pieces).MaxBy(pieces => pieces.Width)!;
            crew.ForEach("making maps", widest.Tiling, Begin, DrawMaps.WorkingBytes);
            crew.ForEach(
                "packing maps",
                new Tiling(Int3.One.With(0, maps.Length), Int3.One),
                () => new PackMap(this, drafts, packed = Directory.CreateDirectory(folder.NewPath()).FullName));
            foreach ((ResultMap map, ArrayWriter writer) in maps.Zip(writers))
            {
                writer.Piecewise!.Adopt(Path.Combine(packed, map.Name));
                writer.Commit(crew.Cancellation);
            }
        }
        finally
        {
            Array.ForEach(writers, writer => writer.Dispose());
        }
    }
}

/// <summary>One piece of every map, into a folder of drafts. It gives the number of voxels.</summary>
internal sealed record DrawMaps(MapSet Maps, string Drafts) : Errand<long>
{
    public const long WorkingBytes = 64 << 20;

    public override long Run(Box box, Means means)
    {
        foreach (ResultMap map in ResultMap.AllFor(means.Files.Image))
        {
            ComputedImage image = Maps.ImageOf(map, means.Files);
            using ArrayWriter writer = Maps.WriterOf(map, means.Files);
            using ArrayWriter piece = writer.Piecewise!.OpenPiece(Path.Combine(Drafts, map.Name), box);
            foreach (Box slab in writer.Piecewise.Pieces.SlabsOf(box))
                piece.Write(slab, image.ReadInParts(slab));
            piece.Commit(means.Cancellation);
        }

        return box.Volume;
    }
}

/// <summary>The map whose number is the box's place. It gives the packed length.</summary>
internal sealed record PackMap(MapSet Maps, string Drafts, string Packed) : Errand<long>
{
    public override long Run(Box box, Means means)
    {
        ResultMap map = ResultMap.AllFor(means.Files.Image)[box.Start.X];
        using ArrayWriter writer = Maps.WriterOf(map, means.Files);
        writer.Piecewise!.Pack(
            Path.Combine(Drafts, map.Name), Path.Combine(Packed, map.Name), means.Files.Context.Threads,
            means.Cancellation);
        return new FileInfo(Path.Combine(Packed, map.Name)).Length;
    }
}
