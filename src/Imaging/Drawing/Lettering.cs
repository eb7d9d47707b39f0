using System.Reflection;
using ScottPlot;
using SkiaSharp;

namespace Tessera.Imaging.Drawing;

/// <summary>Text in the embedded Inter typeface, so that pictures need no installed fonts and look the same everywhere.</summary>
internal sealed class Lettering : IFontResolver
{
    public const float Small = 14, Large = 19;

    private static readonly SKTypeface Typeface = Load();

    public static SKColor Ink => new(0x22, 0x26, 0x2e);

    /// <summary>Makes this ScottPlot's only typeface. Its settings are global, and not safe for several threads.</summary>
    public static void LendToPlots()
    {
        if (Fonts.FontResolvers is [Lettering])
            return;
        Fonts.FontResolvers.Clear();
        Fonts.FontResolvers.Add(new Lettering());
        Fonts.Default = Typeface.FamilyName;
    }

    public static float Width(string text, float size = Small)
    {
        using var font = new SKFont(Typeface, size);
        return font.MeasureText(text);
    }

    public static void Write(
        SKCanvas canvas,
        string text,
        float x,
        float baseline,
        SKTextAlign align = SKTextAlign.Left,
        float size = Small,
        SKColor? colour = null)
    {
        using var font = new SKFont(Typeface, size) { Subpixel = true };
        using var paint = new SKPaint { Color = colour ?? Ink, IsAntialias = true };
        canvas.DrawText(text, x, baseline, align, font, paint);
    }

    public SKTypeface CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing spacing) => Typeface;

    public SKTypeface CreateTypeface(string fontName, bool bold, bool italic) => Typeface;

    /// <summary>The archive holds the length of its index, the index (version, count, then each file's path, offset and size), and the files.</summary>
    private static SKTypeface Load()
    {
        using var package = new BinaryReader(typeof(Lettering).Assembly.GetManifestResourceStream("fonts")!);
        Assembly fonts = Assembly.Load(package.ReadBytes((int)package.BaseStream.Length));
        using var archive = new BinaryReader(fonts.GetManifestResourceStream("!AvaloniaResources")!);
        int start = sizeof(int) + archive.ReadInt32();
        archive.BaseStream.Position += 2 * sizeof(int);
        while (archive.ReadString() != "/Assets/Inter-Regular.ttf")
            archive.BaseStream.Position += 2 * sizeof(int);
        (int offset, int size) = (archive.ReadInt32(), archive.ReadInt32());
        archive.BaseStream.Position = start + offset;
        using SKData data = SKData.CreateCopy(archive.ReadBytes(size));
        return SKTypeface.FromData(data);
    }
}
