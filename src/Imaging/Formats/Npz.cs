using System.IO.Compression;
using System.IO.Hashing;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>One array of a zip archive of .npy files. A copy keeps the others.</summary>
internal sealed class Npz(ArrayFile array, string name, string[] others) : ArrayView(array, array.Info with
{
    Extras = others.Length > 0 ? [$"the arrays {string.Join(", ", others)}"] : [],
})
{
    private const string Ending = ".npy";
    private const long LargestRatio = 1032;

    /// <summary>The earliest that a zip file can state. The clock's would change the bytes.</summary>
    private static readonly DateTimeOffset NoTime = new(1980, 1, 1, 0, 0, 0, TimeSpan.Zero);

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        using ByteStore file = context.Store.OpenInput(path);
        TResult Guarded<TResult>(Func<TResult> read) => Unpacking.Fill(path, "zip", read);
        using ZipArchive zip = Guarded(() => new ZipArchive(StoreStream.Buffered(file)));
        string[] names = Guarded<string[]>(() =>
            [.. zip.Entries.Where(entry => entry.FullName.EndsWith(Ending, StringComparison.Ordinal)).Select(entry => entry.FullName[..^Ending.Length])]);
        string name = reading.Choose(path, names, () => names);
        ZipArchiveEntry entry = zip.GetEntry(name + Ending)!;
        if (entry.Length < 0 || entry.Length / LargestRatio > file.Length)
            throw BadFile.Corrupt(path, $"it declares {entry.Length:N0} bytes, too many to pack into its {file.Length:N0}");
        using Stream stream = Guarded(entry.Open);
        var checksum = new Crc32();
        ByteStore content = Unpacking.Into(path, entry.Length, context, buffer =>
        {
            int count = Guarded(() => stream.Read(buffer));
            checksum.Append(buffer.AsSpan(0, count));
            return count > 0 || checksum.GetCurrentHashAsUInt32() == entry.Crc32 ? count : throw BadFile.Corrupt(path, "its array fails its checksum");
        });
        return new Npz(
            Npy.Of(path, content, context),
            name,
            [.. names.Except([name]).Select(other => other.ReplaceLineEndings(" "))]);
    }

    public static ArrayWriter Create(Destination destination, ArrayInfo info) =>
        Writer(destination, info, info.GridRank!.Value, "arr_0", source: null);

    public override double[] Read(int gridRank, Box box) => Stored.Read(gridRank, box);

    public override double[] Read(Hyperslab part) => Stored.Read(part);

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        Writer(target.Protecting(Path), Info with { Type = Info.Type.AsFloat }, gridRank, name, this);

    private static ArrayWriter Writer(Destination destination, ArrayInfo info, int rank, string name, Npz? source)
    {
        var file = AtomicFile.Reserve(destination);
        var array = new PatchedArray(destination.Path, info, rank, source, destination.Context);
        void Finish(CancellationToken cancellation)
        {
            using (var zip = new ZipArchive(file.Stream, ZipArchiveMode.Create))
            using (ByteStore? original = source?.Context.Store.OpenRead(source.Path))
            using (ZipArchive? old = original is null ? null : new ZipArchive(StoreStream.Buffered(original)))
            {
                foreach (string entryName in old?.Entries.Select(entry => entry.FullName).Distinct() ?? [name + Ending])
                {
                    ZipArchiveEntry entry = zip.CreateEntry(entryName);
                    entry.LastWriteTime = NoTime;
                    using Stream target = entry.Open();
                    using Stream? kept = entryName == name + Ending ? null : old!.GetEntry(entryName)!.Open();
                    kept?.CopyToAsync(target, cancellation).GetAwaiter().GetResult();
                    if (kept is null)
                        WriteArray(array, rank, target, cancellation);
                }
            }

            file.Commit();
        }

        return array.WriterFor(Finish, file);
    }

    private static void WriteArray(ArrayFile array, int rank, Stream target, CancellationToken cancellation)
    {
        target.Write(NpyHeader.Compose(array.Info, fortranOrder: false));
        foreach (Box slab in PieceLayout.InRasterOrder(array.Info, rank))
        {
            cancellation.ThrowIfCancellationRequested();
            target.Write(NumberCodec.ToBytes(array.Read(rank, slab), array.Info.Type));
        }
    }
}
