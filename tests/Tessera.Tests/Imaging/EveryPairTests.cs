using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Tests.Support;

namespace Tessera.Tests.Imaging;

/// <summary>A seeded image goes into one format, on to another and back. All that it had is still there, unless a warning has named it.</summary>
public sealed class EveryPairTests : IDisposable
{
    private static readonly string[] Endings =
        [".nii", ".nii.gz", ".mif", ".npy", ".npz", ".nrrd", ".zarr", ".zarr/v", ".h5", ".nc", ".tif", ".cor", ".img", ".cc", ".png", ".csv"];

    private readonly TempFolder folder = new();

    public static TheoryData<string, string> Starts => Pairs(["map", "volume", "tensors", "signal"]);

    public void Dispose() => folder.Dispose();

    [Theory, MemberData(nameof(Starts))]
    public async Task ThereAndBackLosesNothingInSilence(string kind, string first)
    {
        foreach ((int seed, string second) in Endings.Where(ending => Fits(kind, ending)).Index())
        {
            string origin = folder[$"{seed}.zarr"], path = origin, told = "";
            Draw(kind, new Random(seed)).Save(origin);
            // Levels that have become floats are refused by a picture, whose white is then 1.
            string[] route = first == ".png" ? [first, second, ".zarr"] : [first, second, first, ".zarr"];
            foreach ((int step, string ending) in route.Index())
            {
                string[] columns = path.EndsWith(".csv", StringComparison.Ordinal) ? ["--column", "1"] : [];
                string[] arguments = ["convert", path, path = folder[$"{seed}-{step}{ending}"], "--manifold", kind == "tensors" ? "spd" : "euclidean"];
                told += (await Command.RunAsync([.. arguments, .. columns])).Succeeded().Error;
            }
            Exception failure = Record.Exception(() => Compare(origin, path, told));
            Assert.True(failure is null, $"By way of {second}, having been told '{told}': {failure}");
        }
    }

    private static TheoryData<string, string> Pairs(string[] kinds)
    {
        TheoryData<string, string> pairs = [];
        foreach (string kind in kinds)
            Array.ForEach(Array.FindAll(Endings, ending => Fits(kind, ending)), ending => pairs.Add(kind, ending));
        return pairs;
    }

    private static bool Fits(string kind, string ending) => ending switch
    {
        ".csv" => kind == "signal",
        ".png" => kind == "map",
        ".cor" or ".img" or ".cc" => kind is "map" or "signal",
        _ => true,
    };

    private static ComputedImage Draw(string kind, Random random)
    {
        double Any() => random.Next(1, 64) / 8.0;
        int[] grid = kind switch { "signal" => [9], "map" => [random.Next(5, 9), random.Next(5, 9)], _ => [random.Next(5, 9), random.Next(5, 9), 5] };
        (double sin, double cos) = Math.SinCos(Any());
        double[] spacing = [Any(), Any(), Any()];
        var place = new Placement(
            [[cos * spacing[0], sin * spacing[0], 0], [-sin * spacing[1], cos * spacing[1], 0], [0, 0, spacing[2]]], [Any(), -Any(), Any()]);
        var info = new ArrayInfo(kind == "tensors" ? [.. grid, 3, 3] : grid, new SampleType(NumberType.Float32)) { GridRank = grid.Length };
        info = kind switch
        {
            "signal" => info,
            "map" => info with
            {
                Georeference = new GeoPlace(
                    [Any(), Any() / 64, 0, Any(), 0, -Any() / 64], random.Next(2) == 0 ? ReferenceSystem.Wgs84 : ReferenceSystem.Utm(7, true)),
                ValueUnit = "K",
            },
            _ => info with
            {
                Spacing = spacing,
                Unit = random.Next(2) == 0 ? Lengths.Micrometre : Lengths.Millimetre,
                Placement = kind == "tensors" ? place with { MeasurementFrame = [[0, 1, 0], [0, 0, 1], [1, 0, 0]] } : place,
            },
        };
        double[] Voxel(int index) => kind != "tensors" ? [index == 3 ? double.NaN : Any()]
            : (Any(), Any(), Any()) is var (a, b, c) ? [20 + Any(), a, b, a, 30 + Any(), c, b, c, 40 + Any()] : [];
        double[] values = [.. Enumerable.Range(0, grid.Aggregate(1, (product, length) => product * length)).SelectMany(Voxel)];
        return new ComputedImage(info, _ => values);
    }

    private static void Compare(string origin, string end, string told)
    {
        bool Named(string words) => told.Contains(words, StringComparison.Ordinal);
        using ArrayFile first = ArrayFormat.OpenFile(origin), last = ArrayFormat.OpenFile(end);
        (ArrayInfo before, ArrayInfo after) = (first.Info, last.Info.InUnit(first.Info.Unit ?? Lengths.Millimetre));
        (double[] had, double[] has) = (Files.Load(origin), Files.Load(end));
        Assert.Equal(before.Shape.Where(length => length > 1), after.Shape.Where(length => length > 1));
        if (before.Shape is [.., 3, 3])
            (had, has) = (InWorld(had, before, !Named("frame")), InWorld(has, after, !Named("frame")));
        if (!Named("which pixels are missing"))
            Assert.Equal(had.Select(double.IsNaN), has.Select(double.IsNaN));
        if (!Named("exact values"))
            Files.AssertClose(had, has, 1e-3);
        if (before.Spacing is not null && !Named("spacing"))
        {
            Assert.NotNull(last.Info.Unit);
            Files.AssertClose(before.Spacing, after.Spacing, 1e-4);
        }
        if (before.Placement is { } place && !Named("position"))
            Files.AssertClose(
                place.Steps.Append(place.Origin).SelectMany(v => v), after.Placement.Steps.Append(after.Placement.Origin).SelectMany(v => v), 1e-4);
        if (before.Georeference is not null && !Named("not keep the geotransform") && !Named("; the geotransform"))
            Files.AssertClose(before.Georeference.Transform, after.Georeference.Transform, 1e-9);
        if (!Named("reference system"))
            Assert.Equal(before.Georeference?.System.Epsg, after.Georeference?.System?.Epsg);
        if (!Named("unit of the values"))
            Assert.Equal(before.ValueUnit, after.ValueUnit);
    }

    /// <summary>M D Mᵀ, or without a frame the trace.</summary>
    private static double[] InWorld(double[] tensors, ArrayInfo info, bool hasFrame) => [.. tensors.Chunk(9).SelectMany(entries =>
    {
        var tensor = MathNet.Numerics.LinearAlgebra.CreateMatrix.Dense(3, 3, entries);
        var frame = hasFrame ? MathNet.Numerics.LinearAlgebra.CreateMatrix.DenseOfColumnArrays(info.Placement.MeasurementFrame) : null;
        return hasFrame ? (frame * tensor * frame.Transpose()).ToRowMajorArray() : [tensor.Trace()];
    })];
}
