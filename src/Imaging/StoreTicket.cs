using System.IO.Hashing;
using System.Text;
using System.Text.Json;
using Tessera.Solvers;

namespace Tessera.Imaging;

/// <summary>What another process needs to open a Zarr image, and to tell that it sees the same one.</summary>
/// <param name="Path">Absolute, like those in the options.</param>
/// <param name="Options">As the user gave them.</param>
/// <param name="Stamp">A hash of the names, lengths and modification times of all files of the image and its overlays.</param>
internal sealed record StoreTicket(string Path, ImageOptions Options, ulong Stamp)
{
    /// <summary>Null if the image is not here, or is not the same.</summary>
    public static ManifoldImage? Redeem(string text)
    {
        StoreTicket ticket = JsonSerializer.Deserialize<StoreTicket>(text)!;
        try
        {
            return StampOf(ticket.Path, ticket.Options) == ticket.Stamp ? ManifoldImage.Open(ticket.Path, ticket.Options) : null;
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>Null unless the image and its overlays are all folders that can be listed.</summary>
    public static string? Issue(string path, ImageOptions options)
    {
        static string? Full(string? name) => name is null ? null : System.IO.Path.GetFullPath(name);
        options = options with { MaskPath = Full(options.MaskPath), WeightsPath = Full(options.WeightsPath), Fill = Full(FillPath(options)) ?? options.Fill };
        return StampOf(path, options) is { } stamp ? JsonSerializer.Serialize(new StoreTicket(Full(path)!, options, stamp)) : null;
    }

    private static string? FillPath(ImageOptions options) => options.Fill == ImageOptions.FillAll ? null : options.Fill;

    private static ulong? StampOf(string path, ImageOptions options)
    {
        ulong stamp = 0;
        try
        {
            foreach (string folder in new[] { path, options.MaskPath, options.WeightsPath, FillPath(options) }.OfType<string>())
            {
                // A sum, because file systems list in different orders.
                foreach (FileInfo file in new DirectoryInfo(folder).EnumerateFiles("*", SearchOption.AllDirectories))
                    stamp += XxHash3.HashToUInt64(Encoding.UTF8.GetBytes($"{file.FullName}|{file.Length}"), file.LastWriteTimeUtc.Ticks);
            }
            return stamp;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
