using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>NRRD, attached or detached. Tensors with a confidence read as six entries, which are NaN where it is below ½.</summary>
internal sealed class NrrdFile(string path, NrrdHeader header, StridedFile data)
    : ArrayFile(path, data.Info, data.Context)
{
    private const double LeastConfidence = 0.5;

    public override bool IsReadByBox => data.IsReadByBox;

    public override long WorkingBytes(int threads) => data.WorkingBytes(threads);

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        ByteStore content = context.Store.OpenInput(path);
        try
        {
            (NrrdHeader header, long start) = NrrdHeader.Parse(path, content.Head(NrrdHeader.Longest));
            (StridedLayout layout, string dataPath) = (header.ReadLayout(reading.IsLiteral), path);
            if (header["data file"] is { } name)
            {
                name = Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(name));
                if (name.StartsWith("LIST", StringComparison.Ordinal) || name.AsSpan().ContainsAny('%', '\0'))
                    throw new InputException($"{path} does not name one data file.\nJoin its data with: unu save -f nrrd");
                dataPath = System.IO.Path.Combine(System.IO.Path.GetDirectoryName(path) ?? "", name);
                content.Dispose();
                (content, start) = (context.Store.IsFile(dataPath) ? context.Store.OpenInput(dataPath)
                    : throw new InputException($"{dataPath}, the data file of {path}, does not exist."), 0);
            }

            content = NrrdData.Decode(path, header, content.From(start), layout, context);
            BadFile.CheckLength(dataPath, layout.Length, content.Length);
            ByteOrder.Check(path, content, layout, "Correct the endian in its header.");
            var values = new StridedFile(dataPath, content, layout, _ => [], context);
            var file = new NrrdFile(path, header, values) { Companions = dataPath == path ? [] : [dataPath] };
            return header.HasConfidence ? new GatedFile(file, isFirst: true, voxel => voxel[0] >= LeastConfidence, 1, "the confidences") : file;
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        var header = NrrdHeader.Compose(destination.Path, info);
        return Writer(destination, header, header.ReadLayout(), info.GridRank!.Value, null);
    }

    public override double[] Read(int gridRank, Box box) => data.Read(gridRank, box);

    public override double[] Read(Hyperslab part) => data.Read(part);

    /// <summary>Text and bzip2 become gzip.</summary>
    public override ArrayWriter CreateCopy(Destination target, int gridRank)
    {
        NrrdHeader copy = header.Encoding is NrrdEncoding.Raw or NrrdEncoding.Gzip ? header : header.With("encoding", "gzip");
        copy = Info.Type.IsFloat && copy == header ? copy : copy.WithType(Info.Type.AsFloat);
        return Writer(target.Protecting(Path, data.Path), copy, data.AsFloats(0), gridRank, data);
    }

    public override void Dispose() => data.Dispose();

    private static ArrayWriter Writer(
        Destination destination, NrrdHeader header, StridedLayout layout, int gridRank, StridedFile? source)
    {
        string path = destination.Path;
        header = header.With("byte skip", null).With("line skip", null).With("data file", null).With("min", null).With("max", null);
        (bool isPacked, bool isDetached) = (header.Encoding == NrrdEncoding.Gzip, path.EndsWith(".nhdr", StringComparison.OrdinalIgnoreCase));
        string dataPath = isDetached ? System.IO.Path.ChangeExtension(path, isPacked ? ".raw.gz" : ".raw") : path, name = System.IO.Path.GetFileName(dataPath);
        if (isDetached && (name.Any(c => char.IsControl(c) || c == '%') || name != name.Trim()))
            throw new InputException($"{path} has a name that a NRRD header cannot hold. Choose a plainer one, or end it in .nrrd.");
        byte[] text = isDetached ? [] : [.. header.ToBytes(), (byte)'\n'], leading = isPacked ? [] : text;
        layout = layout with { Offset = leading.Length };
        ByteStore start = source?.FloatsAfter(leading) ?? new StartingBytes(leading, layout);
        var values = new StridedWriter(
            destination with { Path = dataPath }, layout, gridRank, start, isPacked ? text : null);
        byte[] line = Encoding.UTF8.GetBytes($"data file: {(name.StartsWith("LIST", StringComparison.Ordinal) ? "./" : "")}{name}\n");
        return isDetached ? new SidecarWriter(values, [(path, [.. header.ToBytes(), .. line])], destination) : values;
    }
}
