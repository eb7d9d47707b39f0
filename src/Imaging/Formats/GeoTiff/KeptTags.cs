using BitMiracle.LibTiff.Classic;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>
/// A copy has all tags of its input, known or not, except those that its writer sets or that it makes wrong.
/// </summary>
internal static class KeptTags
{
    private const TiffTag Exif = (TiffTag)34665, Gps = (TiffTag)34853, Interoperability = (TiffTag)40965,
        Lsm = (TiffTag)34412;

    /// <summary>How the samples were stored, and the range that they had.</summary>
    private static readonly int[] OfOldSamples =
    [
        .. TiffLayout.Structure.Select(tag => (int)tag), 273, 279, 280, 281, 288, 289, 292, 293, 324, 325, 330, 338,
        340, 341, 347, .. Enumerable.Range(512, 10), 529, 530, 531, 532, 50674,
    ];

    /// <summary>Tables with an entry for each level of the old type.</summary>
    private static readonly TiffTag[] OfLevels =
        [TiffTag.COLORMAP, TiffTag.TRANSFERFUNCTION, TiffTag.GRAYRESPONSECURVE];

    /// <summary>
    /// Whether the page has a tag that points at other parts of the file, which a copy does not have.
    /// </summary>
    public static bool LosesAny(TiffDirectory page) => page.Tags.Any(tag => PointsElsewhere(page, tag));

    /// <summary>The value of a tag that points at a directory of further tags is the list of those.</summary>
    public static IEnumerable<KeyValuePair<TiffTag, object>> Of(TiffDirectory page, bool keepsType, int depth = 0) =>
        from tag in page.Tags
        where (depth > 0 || !OfOldSamples.Contains((int)tag)) && (keepsType || !OfLevels.Contains(tag))
        where !PointsElsewhere(page, tag) && !GeoTags.All.Contains(tag) && !GdalTags.All.Contains(tag)
            && !(depth > 1 && IsDirectory(tag))
        select KeyValuePair.Create<TiffTag, object>(
            tag, IsDirectory(tag) ? Of(page.At(page.Get(tag)), keepsType, depth + 1).ToArray() : page.Field(tag));

    private static bool IsDirectory(TiffTag tag) => tag is Exif or Gps or Interoperability;

    private static bool PointsElsewhere(TiffDirectory page, TiffTag tag) =>
        tag == Lsm
            || (!IsDirectory(tag) && tag != TiffTag.SUBIFD && (int)page.TypeOf(tag) is 0 or 13 or 14 or 15 or > 17);
}
