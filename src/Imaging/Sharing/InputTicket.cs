using System.IO.Hashing;
using System.Text.Json;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Sharing;

/// <summary>What another process needs to open an input, and to tell that it sees the same one. Its paths are absolute.</summary>
/// <param name="Path">The image or the scan.</param>
/// <param name="Options">As the user gave them.</param>
/// <param name="Scan">Null for an image.</param>
/// <param name="Files">All that is read.</param>
/// <param name="Stamp">Their <see cref="FileStamp"/>.</param>
internal sealed record InputTicket(string Path, ImageOptions Options, ScanRequest? Scan, string[] Files, ulong Stamp)
{
    /// <summary>Null until a process has looked.</summary>
    public Findings? Findings { get; init; }

    /// <summary>Whether this process finds the same files.</summary>
    public bool IsHere => FileStamp.Of(new LocalStore(), Files) == Stamp;

    /// <summary>The same for the same files and options.</summary>
    public ulong Key => XxHash3.HashToUInt64(
        JsonSerializer.SerializeToUtf8Bytes(this with { Findings = null }, SharingJson.Default.InputTicket));

    /// <summary>Null if its files cannot be listed.</summary>
    public static InputTicket? For(IRestorable input)
    {
        if (input is ManifoldImage { Array.File: MemoryArray })
            return null;
        ScanRequest? scan = (input as DiffusionScan)?.Scan.Request;
        ImageOptions options = scan?.Image ?? ((ManifoldImage)input).Options;
        options = options with
        {
            MaskPath = options.FindsMask ? options.MaskPath : Full(options.MaskPath),
            Fill = options.Fill == ImageOptions.FillAll ? options.Fill : Full(options.Fill),
            WeightsPath = Full(options.WeightsPath),
            OperatorPath = Full(options.OperatorPath),
        };
        if (scan is { Gradients: var (bvals, bvecs, grad) })
            scan = scan with { Image = options, Gradients = new GradientFiles(Full(bvals), Full(bvecs), Full(grad)) };

        // A kernel travels with the problem, and need not be a file.
        string[] files = [.. input.Paths.Select(Full).OfType<string>().Where(path => path != options.OperatorPath)];
        return FileStamp.Of(new LocalStore(), files) is { } stamp
            ? new InputTicket(files[0], options, scan, files, stamp)
            : null;
    }

    public IRestorable Open(FileContext context) => Scan is null
        ? ManifoldImage.Open(Path, Options, context, Findings)
        : DiffusionScan.Open(Path, Scan, context, Findings);

    private static string? Full(string? path) => path is null ? null : System.IO.Path.GetFullPath(path);
}
