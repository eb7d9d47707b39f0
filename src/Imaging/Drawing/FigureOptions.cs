namespace Tessera.Imaging.Drawing;

internal enum FigureStyle
{
    /// <summary>A plot for a signal, glyphs for a small image that has them, and otherwise colour.</summary>
    Auto,
    Colour,

    /// <summary>Ellipsoids, arrows or tripods.</summary>
    Glyphs,
    Plot,
}

/// <param name="Style">How values are shown.</param>
/// <param name="Slice">Which slice of a volume; by default the middle one across z.</param>
internal sealed record FigureOptions(FigureStyle Style = FigureStyle.Auto, (string Axis, int Index)? Slice = null);
