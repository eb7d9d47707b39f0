using System.Text.Json;

namespace Tessera;

/// <summary>A finished run of a <see cref="Restorer"/>.</summary>
public sealed class RestoreResult
{
    internal RestoreResult(ImageData image, JsonElement report, IReadOnlyList<string> warnings) =>
        (Image, Report, Warnings) = (image, report, warnings);

    /// <summary>The output file if one was named, and otherwise the values in memory.</summary>
    public ImageData Image { get; }

    /// <summary>All that <c>--report</c> writes.</summary>
    public JsonElement Report { get; }

    /// <summary>False if the run ended short of its tolerance.</summary>
    public bool Converged => Report.GetProperty("converged").GetBoolean();

    /// <summary>What looked doubtful about the input, or was not kept.</summary>
    public IReadOnlyList<string> Warnings { get; }
}
