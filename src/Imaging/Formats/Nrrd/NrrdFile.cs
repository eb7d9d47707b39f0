using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>NRRD, attached or detached, raw or gzipped. Tensors with a confidence read as six entries, which are NaN where it is below ½.</summary>
internal sealed class NrrdFile : ArrayFile
{
    private const double LeastConfidence = 0.5;

    private readonly NrrdHeader header;
    private readonly StridedFile data;

    private NrrdFile(string path, NrrdHeader header, StridedFile data)
        : base(path, header.HasConfidence ? data.Info with { Shape = [.. data.Info.Shape[..^1], 6] } : data.Info) => (this.header, this.data) = (header, data);

    public override string CompanionPath => data.Path;

    public override bool IsReadByBox => data.IsReadByBox;

    public override long WorkingBytes(int threads) => data.WorkingBytes(threads);

    public static ArrayFile Open(string path)
    {
        ByteStore content = FileStore.OpenInput(path);
        try
        {
            (NrrdHeader header, long start) = NrrdHeader.Parse(path, content.Head(NrrdHeader.Longest));
            (StridedLayout layout, string dataPath) = (header.ReadLayout(), path);
            if (header["data file"] is { } name)
            {
                name = Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(name));
                if (name.StartsWith("LIST", StringComparison.Ordinal) || name.Contains('%', StringComparison.Ordinal)
                    || name.Contains('\0', StringComparison.Ordinal))
                    throw new InputException($"{path} does not name one data file.\nJoin its data with: unu save -f nrrd");
                dataPath = System.IO.Path.Combine(System.IO.Path.GetDirectoryName(path) ?? "", name);
                content.Dispose();
                (content, start) = (File.Exists(dataPath)
                    ? FileStore.OpenInput(dataPath)
                    : throw new InputException($"{dataPath}, the data file of {path}, does not exist."), 0);
            }

            bool skipParses = long.TryParse(header["byte skip"] ?? "0", CultureInfo.InvariantCulture, out long skip);
            if (header["line skip"] is not (null or "0") || !skipParses || skip < -1 || skip > content.Length - start || (skip != 0 && header.IsCompressed))
                throw new InputException($"{path} has a line skip or byte skip that cannot be followed.\nRewrite it with: unu save -f nrrd");
            content = content.From(skip == -1 ? Math.Max(start, content.Length - layout.Length) : start + skip);
            if (header.IsCompressed)
            {
                using ByteStore packed = content;
                content = GzipReader.Inflate(dataPath, packed, layout.Length);
            }

            BadFile.CheckLength(dataPath, layout.Length, content.Length);
            return new NrrdFile(path, header, new StridedFile(dataPath, content, layout, _ => []));
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles)
    {
        var header = NrrdHeader.Compose(path, info);
        return new Writer(path, header, header.ReadLayout(), info.GridRank!.Value, null, [.. otherFiles]);
    }

    public override double[] Read(int gridRank, Box box)
    {
        double[] stored = data.Read(gridRank, box);
        if (!header.HasConfidence)
            return stored;
        var entries = new double[stored.Length / 7 * 6];
        for (int i = 0; i < entries.Length; i++)
            entries[i] = stored[i / 6 * 7] >= LeastConfidence ? stored[i + i / 6 + 1] : double.NaN;
        return entries;
    }

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) => new Writer(
        target, Info.Type.IsFloat ? header : header.WithType(Info.Type.AsFloat), data.AsFloats(0), gridRank, this, [Path, data.Path, .. otherFiles]);

    public override void Dispose() => data.Dispose();

    /// <summary>A detached header appears after its data, so it never names a file that is not whole.</summary>
    private sealed class Writer : ArrayWriter, IPiecewise
    {
        private readonly StridedWriter values;
        private readonly (AtomicFile File, byte[] Text)? detached;
        private readonly NrrdFile? source;
        private readonly int gridRank;

        public Writer(string path, NrrdHeader header, StridedLayout layout, int gridRank, NrrdFile? source, string?[] otherFiles)
        {
            (this.source, this.gridRank) = (source, gridRank);
            header = header.With("byte skip", null).With("data file", null).With("min", null).With("max", null);
            byte[] text = [.. header.ToBytes(), (byte)'\n'];
            if (path.EndsWith(".nhdr", StringComparison.OrdinalIgnoreCase))
            {
                string dataPath = System.IO.Path.ChangeExtension(path, header.IsCompressed ? ".raw.gz" : ".raw"), name = System.IO.Path.GetFileName(dataPath);
                if (name.Any(c => char.IsControl(c) || c == '%') || name != name.Trim())
                    throw new InputException($"{path} has a name that a NRRD header cannot hold. Choose a plainer one, or end it in .nrrd.");
                byte[] line = Encoding.UTF8.GetBytes($"data file: {(name.StartsWith("LIST", StringComparison.Ordinal) ? "./" : "")}{name}\n");
                (detached, path, text) = ((AtomicFile.Reserve(path, otherFiles), [.. header.ToBytes(), .. line]), dataPath, []);
            }

            layout = layout with { Offset = header.IsCompressed ? 0 : text.Length };
            byte[] leading = text[..layout.Offset];
            ByteStore start = source?.data.FloatsAfter(leading) ?? new StartingBytes(leading, layout);
            values = new StridedWriter(path, otherFiles, layout, gridRank, start) { PlainPrefix = header.IsCompressed ? text : null };
        }

        public override IPiecewise Piecewise => this;

        public PieceLayout Pieces => source is { header.HasConfidence: true } ? values.Pieces with { Width = 6 } : values.Pieces;

        public bool IsPacked => values.IsPacked;

        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) =>
            values.Write(box, Stored(box, samples), selected);

        public void BeginDraft(string draft) => values.BeginDraft(draft);

        public ArrayWriter OpenPiece(string draft, Box piece) => new Piece(this, values.OpenPiece(draft, piece));

        public void Pack(string draft, string packed, CancellationToken cancellation) => values.Pack(draft, packed, cancellation);

        public void Adopt(string draft) => values.Adopt(draft);

        public override void Commit(CancellationToken cancellation = default)
        {
            values.Commit(cancellation);
            detached?.File.Stream.Write(detached.Value.Text);
            detached?.File.Commit();
        }

        public override void Dispose()
        {
            values.Dispose();
            detached?.File.Dispose();
        }

        /// <summary>A confidence is kept, unless its voxel was filled: then it becomes 1.</summary>
        private ReadOnlySpan<double> Stored(Box box, ReadOnlySpan<double> samples)
        {
            if (source is not { header.HasConfidence: true })
                return samples;
            double[] stored = source.data.Read(gridRank, box);
            for (int voxel = 0; voxel < box.Volume; voxel++)
            {
                stored[7 * voxel] = stored[7 * voxel] >= LeastConfidence ? stored[7 * voxel] : 1;
                samples.Slice(6 * voxel, 6).CopyTo(stored.AsSpan(7 * voxel + 1));
            }

            return stored;
        }

        private sealed class Piece(Writer whole, ArrayWriter values) : ArrayWriter
        {
            public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) =>
                values.Write(box, whole.Stored(box, samples), selected);

            public override void Commit(CancellationToken cancellation = default) => values.Commit(cancellation);

            public override void Dispose() => values.Dispose();
        }
    }
}
