using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>Rows of numbers with an ISCE or ROI_PAC header beside them. If there are both, ISCE's counts.</summary>
internal sealed class RawRaster(StridedFile rows, Sidecar[] headers) : ArrayFile(rows.Path, rows.Info)
{
    private const int LargestHeader = 4 << 20;

    public static string[] Extensions { get; } = [.. RoiPacHeader.ComplexExtensions, ".cor", ".coh", ".phs", ".unw"];

    public override bool IsReadByBox => true;

    public static ArrayFile Open(string path)
    {
        FileStore content = FileStore.OpenInput(path);
        try
        {
            Sidecar[] headers = [.. ReadHeader(path, IsceHeader.Suffix, IsceHeader.Parse)];
            if (headers is [] or [{ Info.Type: { IsComplex: true, Number: NumberType.Float32 } }])
                headers = [.. headers, .. ReadHeader(path, RoiPacHeader.Suffix, RoiPacHeader.Parse)];
            if (headers is [])
                throw new InputException($"{path} has no header that tells its size.\nPut {path}.xml (ISCE) or {path}.rsc (ROI_PAC) beside it.");
            StridedLayout layout = LayoutOf(headers[0]);
            BadFile.CheckLength(path, layout.Length, content.Length);
            return new RawRaster(new StridedFile(path, content, layout, _ => []), headers);
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles)
    {
        Sidecar header = IsceHeader.Compose(path, info);
        var zeros = new StridedWriter(path, otherFiles, LayoutOf(header), 2, new StartingBytes([], LayoutOf(header)));
        return new Writer(path, otherFiles, [header], header.Info.Type, zeros);
    }

    public override double[] Read(int gridRank, Box box) => rows.Read(gridRank, box);

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles)
    {
        // An older ISCE header would count instead of the one that is written.
        ArrayWriter copy = rows.CreateCopy(target, gridRank, otherFiles);
        if (headers[0].Suffix != IsceHeader.Suffix && File.Exists(target + IsceHeader.Suffix))
            throw new InputException($"{target}{IsceHeader.Suffix} would be taken for the header of {target}. Remove it, or choose another name.");
        return new Writer(target, [.. headers.Select(header => Path + header.Suffix), .. otherFiles], headers, Info.Type.AsFloat, copy);
    }

    public override void Dispose() => rows.Dispose();

    private static StridedLayout LayoutOf(Sidecar header) => new(header.Info, Offset: 0, FirstAxisFastest: false);

    private static Sidecar[] ReadHeader(string path, string suffix, Func<string, string, byte[], Sidecar> parse)
    {
        if (Array.Find([path + suffix, path + suffix.ToUpperInvariant()], File.Exists) is not { } header)
            return [];
        using FileStore file = FileStore.OpenInput(header);
        return file.Length <= LargestHeader
            ? [parse(path, header, file.Head(LargestHeader))]
            : throw BadFile.Corrupt(header, $"it holds {file.Length:N0} bytes, and a header may have {LargestHeader:N0}");
    }

    private sealed class Writer(string path, IEnumerable<string?> otherFiles, Sidecar[] headers, SampleType type, ArrayWriter rows) : ArrayWriter
    {
        private readonly (AtomicFile File, byte[] Text)[] sidecars =
            [.. headers.Select(header => (AtomicFile.Reserve(path + header.Suffix, otherFiles), header.For(path, type)))];

        public override IPiecewise? Piecewise => rows.Piecewise;

        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) => rows.Write(box, samples, selected);

        /// <summary>All is on disk before the first rename, so that a full disk cannot leave the rows without their header.</summary>
        public override void Commit(CancellationToken cancellation = default)
        {
            foreach ((AtomicFile file, byte[] text) in sidecars)
                file.Stream.Write(text);
            rows.Commit(cancellation);
            foreach ((AtomicFile file, _) in sidecars)
                file.Commit();
        }

        public override void Dispose()
        {
            rows.Dispose();
            foreach ((AtomicFile file, _) in sidecars)
                file.Dispose();
        }
    }
}
