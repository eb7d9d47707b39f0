using SkiaSharp;

namespace Tessera.Imaging.Drawing;

/// <summary>Tiles side by side over one legend. Each draws itself with the origin at its top left corner.</summary>
internal sealed record Row(Action<SKCanvas>[] Tiles, Legend? Legend)
{
    /// <summary>The height of its tiles, if that is not the sheet's.</summary>
    public int? Height { get; init; }
}

/// <summary>A page of rows of equally wide tiles, with a title over each column.</summary>
internal sealed record Sheet(string[] Titles, SKSizeI Tile, Row[] Rows)
{
    public const int Margin = 16, TitleHeight = 44;

    public void Save(Stream stream)
    {
        int column = Math.Max(Tile.Width, (int)Titles.Max(title => Lettering.Width(title, Lettering.Large))) + Margin;
        int width = Margin + Math.Max(Titles.Length * column, Margin + (int)Rows.Max(row => row.Legend?.Width ?? 0));
        int TileHeight(Row row) => row.Height ?? Tile.Height;
        int HeightOf(Row row) => TileHeight(row) + (row.Legend is null ? 0 : Legend.Height) + Margin / 2;
        using SKSurface surface = SKSurface.Create(new SKImageInfo(width, TitleHeight + Rows.Sum(HeightOf), SKColorType.Rgba8888, SKAlphaType.Opaque));
        SKCanvas canvas = surface.Canvas;
        canvas.Clear(SKColors.White);
        for (int i = 0; i < Titles.Length; i++)
            Lettering.Write(canvas, Titles[i], Margin + i * column + (column - Margin) / 2f, TitleHeight - 14, SKTextAlign.Center, Lettering.Large);

        int top = TitleHeight;
        foreach (Row row in Rows)
        {
            for (int i = 0; i < row.Tiles.Length; i++)
            {
                using var restore = new SKAutoCanvasRestore(canvas);
                canvas.Translate(Margin + i * column, top);
                canvas.ClipRect(SKRect.Create(Tile.Width, TileHeight(row)));
                row.Tiles[i](canvas);
            }
            row.Legend?.Draw(canvas, Margin, top + TileHeight(row));
            top += HeightOf(row);
        }

        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, quality: 100);
        png.SaveTo(stream);
    }
}
