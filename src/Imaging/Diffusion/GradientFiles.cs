using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;

namespace Tessera.Imaging.Diffusion;

/// <summary>
/// Where a scan's table is: in FSL's two files, in an MRtrix table, or else in the scan itself or beside it.
/// </summary>
internal sealed record GradientFiles(string? Bvals = null, string? Bvecs = null, string? Grad = null)
{
    private const int LargestFile = 1 << 20;

    private static readonly double[][] ScannerAxes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

    /// <summary>Null if no table is given, and none is found.</summary>
    public GradientTable? Read(ArrayFile scan, int images)
    {
        IStore store = scan.Context.Store;
        if (Grad is not null && (Bvals ?? Bvecs) is not null)
            throw new InputException(
                $"{Setting.Grad.Mention()} takes the place of {Setting.Bvals.Mention()} and {Setting.Bvecs.Mention()}. "
                + "Give one table.");
        if (Grad is not null)
            return OfTable(Setting.Grad.Mention(Grad), Rows(store, Setting.Grad, Grad), images, scan) with
            {
                Paths = [Grad],
            };
        if ((Bvals ?? Bvecs) is null && scan.Info.Gradients is { } own)
            return OfRows($"The table in {scan.Path}", own, images);

        string? bvals = Bvals ?? Beside(store, scan.Path, "bval"), bvecs = Bvecs ?? Beside(store, scan.Path, "bvec");
        if (bvals is null || bvecs is null)
            return null;

        (double[] b, double[][] vectors) = (BValues(store, bvals, images), Vectors(store, bvecs, images));
        return new GradientTable(Setting.Bvals.Mention(bvals), Setting.Bvecs.Mention(bvecs), b, vectors)
        {
            Frame = FslFrame(scan),
            Paths = [bvals, bvecs],
        };
    }

    /// <summary>A scan's path without its ending, to which those of its table's files are added.</summary>
    public static string StemOf(string scan)
    {
        string packed = scan.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? scan[..^3] : scan;
        return Path.ChangeExtension(Path.TrimEndingDirectorySeparator(packed), null);
    }

    /// <summary>
    /// NAME.bval, as BIDS and dcm2niix leave it; NAME.bvals; or FSL's and the HCP's `bvals` beside data.nii.gz.
    /// </summary>
    private static string? Beside(IStore store, string scan, string kind)
    {
        string stem = StemOf(scan);
        string[] shared = Path.GetFileName(stem) == "data"
            ? [Path.Combine(Path.GetDirectoryName(stem) ?? "", $"{kind}s")]
            : [];
        return Array.Find([$"{stem}.{kind}", $"{stem}.{kind}s", .. shared], store.IsFile);
    }

    /// <summary>FSL's directions follow the axes as they are stored.</summary>
    private static double[][]? FslFrame(ArrayFile scan) => scan.Info.Placement?.StoredSteps is { } stored
        ? TensorTarget.FrameOf(TensorOrder.Fsl, stored).ToColumnArrays()
        : null;

    /// <summary>
    /// MRtrix's table is in the scanner's axes. One with b first, as DSI Studio's, and one of b-matrices follow the
    /// image's axes, and are taken as FSL's directions are.
    /// </summary>
    private static GradientTable OfTable(string name, double[][] rows, int images, ArrayFile scan)
    {
        if (rows.Length != images && Array.TrueForAll(rows, row => row.Length == images))
            rows = [.. Enumerable.Range(0, images).Select(k => rows.Select(row => row[k]).ToArray())];
        bool hasBFirst = Array.TrueForAll(rows, row => row is [_, _, _, not > GradientTable.LargestUnweighted])
            && Array.Exists(rows, row => row[0] > GradientTable.LargestUnweighted);
        double[][]? inImage = hasBFirst ? [.. rows.Select(row => (double[])[.. row[1..], row[0]])]
            : rows is [{ Length: 6 or 9 } first, ..] && Array.TrueForAll(rows, row => row.Length == first.Length)
                ? OfMatrices(name, rows)
            : null;
        return inImage is null
            ? OfRows(name, rows, images)
            : OfRows(name, inImage, images) with { Frame = FslFrame(scan) };
    }

    /// <summary>
    /// Programs differ in the order of a b-matrix's entries, and some double those off the diagonal. Only the right
    /// reading gives every matrix a single direction.
    /// </summary>
    private static double[][] OfMatrices(string name, double[][] rows)
    {
        int[][] orders =
            rows[0].Length == 9 ? [[0, 1, 2, 4, 5, 8]] : [.. Enum.GetValues<TensorOrder>().Select(TensorCodec.Places)];
        IEnumerable<double[]?[]> readings =
            from places in orders
            from factor in (double[])[1, 0.5]
            select Array.ConvertAll(rows, row => BMatrix.ToRow(
                [.. places.Select((place, entry) => row[place] * (entry is 0 or 3 or 5 ? 1 : factor))],
                GradientTable.LargestUnweighted));
        return readings.FirstOrDefault(reading => Array.TrueForAll(reading, row => row is not null))?.OfType<double[]>()
            .ToArray()
            ?? throw new InputException(
                $"{name} has {rows[0].Length} columns, which in no order are b-matrices of one direction each.\n" +
                "Give x, y, z and b for each image.");
    }

    /// <summary>Rows of x, y, z and b, in the scanner's axes.</summary>
    private static GradientTable OfRows(string name, double[][] rows, int images)
    {
        if (rows.Length != images
            || !Array.TrueForAll(rows, row => row is [_, _, _, >= 0 and < double.PositiveInfinity, ..]))
            throw new InputException(
                $"{name} has {rows.Length} rows, and the scan has {images} images. Give x, y, z and b for each.");
        double[] b = [.. rows.Select(row => row[3])];
        return new GradientTable(name, name, b, [.. rows.Select(row => row[..3])]) { Frame = ScannerAxes };
    }

    private static double[] BValues(IStore store, string path, int images)
    {
        double[] b = [.. Rows(store, Setting.Bvals, path).SelectMany(row => row)];
        return b.Length == images && Array.TrueForAll(b, value => value is >= 0 and < double.PositiveInfinity)
            ? b
            : throw new InputException(
                $"{Setting.Bvals.Mention(path)} has {b.Length} numbers, and the scan has {images} images. " +
                "Give one b-value, 0 or more, for each.");
    }

    private static double[][] Vectors(IStore store, string path, int images)
    {
        double[][] rows = Rows(store, Setting.Bvecs, path);
        if (rows.Length == 3 && Array.TrueForAll(rows, row => row.Length == images))
            return [.. Enumerable.Range(0, images).Select(k => rows.Select(row => row[k]).ToArray())];
        return rows.Length == images && Array.TrueForAll(rows, row => row.Length == 3)
            ? rows
            : throw new InputException(
                $"{Setting.Bvecs.Mention(path)} has {rows.Length} rows of {rows.FirstOrDefault()?.Length}. " +
                $"Give 3 rows of {images}, or {images} rows of 3.");
    }

    private static double[][] Rows(IStore store, Setting setting, string path)
    {
        using ByteStore file = store.OpenInput(path);
        if (file.Length > LargestFile)
        {
            throw new InputException(
                $"{setting.Mention(path)} holds {file.Length:N0} bytes, and is no table of gradients. " +
                "Check the order of the arguments.");
        }

        double Number(string word) =>
            double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : throw new InputException(
                $"{setting.Mention(path)} holds '{string.Concat(word.Take(20))}', which is not a number.");
        using var reader = new StreamReader(new MemoryStream(file.Head(LargestFile)));
        return
        [
            .. reader.ReadToEnd().Split('\n', '\r')
                .Select(line => line.Split('#')[0].Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries))
                .Where(words => words.Length > 0)
                .Select(words => Array.ConvertAll(words, Number)),
        ];
    }
}
