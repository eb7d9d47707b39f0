using System.Text;
using CsCheck;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Imaging;

public sealed class CsvTests : IDisposable
{
    private const string Clean = "site,Dir °,note\nA,350.5,\"x, \"\"y\"\"\"\nB,,café\nC,10.25,=1+1\n";

    private static readonly Dictionary<string, byte[]> Saved = new()
    {
        ["clean"] = Encoding.UTF8.GetBytes(Clean),
        ["byte-order mark"] = Encoding.UTF8.GetBytes("\uFEFF" + Clean.Replace("\n", "\r\n")),
        ["UTF-16 with tabs"] = Encoding.Unicode.GetBytes("\uFEFF" + Clean.Replace(',', '\t')),
        ["big-endian UTF-16"] = Encoding.BigEndianUnicode.GetBytes(Clean),
        ["code page"] = Encoding.Latin1.GetBytes(Clean.Replace('\n', '\r')),
        ["semicolons"] = Encoding.UTF8.GetBytes("sep=;\n" + Clean.Replace(',', ';').Replace('.', ',')),
        ["title, units and total"] = Encoding.UTF8.GetBytes("Mast 7,2019,\n" + Clean.Replace("note\n", "note\nname,deg,text\n") + "Total,360.75,"),
        ["empty rows"] = Encoding.UTF8.GetBytes("\n" + Clean.Replace("\nB", "\n\n,,\nB") + "\n\n"),
    };

    private readonly TempFolder folder = new();

    public static TheoryData<string> Ways => [.. Saved.Keys];

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(Ways))]
    public async Task EveryWayOfSavingGivesTheSameNumbersAndKeepsTheRest(string way)
    {
        string input = folder.Put("in.csv", Saved[way]);
        Assert.Equal([350.5, double.NaN, 10.25], Read(input, "dir °"));
        Assert.Equal([350.5, double.NaN, 10.25], Read(input, "2"));
        string[] options = ["--column", "2", "--degrees", "--regularizer", "quadratic", "--tolerance", "1e-15"];
        (await Command.RunAsync(["inpaint", input, folder["out.csv"], .. options])).Succeeded();
        Files.AssertClose([350.5, 0.375, 10.25], Read(folder["out.csv"], "2"), 1e-6);

        // One cell has been put in, and nothing else differs.
        var output = File.ReadAllBytes(folder["out.csv"]);
        int same = output.AsSpan().CommonPrefixLength(Saved[way]);
        Assert.Equal(Saved[way][same..], output[^(Saved[way].Length - same)..]);
    }

    [Fact]
    public void SeveralColumnsMakeVectors() => Assert.Equal([3, 1, 6, 4], Read(folder.Put("a.tsv", [.. "x\ty\tz\n1\t2\t3\n4\t5\t6"u8]), "z,1"));

    [Fact]
    public void OneColumnMayHaveDecimalCommas() => Assert.Equal([1.5, 2, 3.25], Read(folder.Put("a.csv", [.. "dir\n1,5\n2\n3,25\n"u8]), "dir"));

    [Theory]
    [InlineData("a,b\n1,2\n", "c", "a, b")]
    [InlineData("a,a\n1,2\n", "a", "1 or 2")]
    [InlineData("a,b\n1,#DIV/0!\n2,3\n", "b", "line 2")]
    [InlineData("a,b\n1,2,5\n2,3,5\n", "b", "decimal commas")]
    [InlineData("a;b\n1;2,5\n2;1.234\n", "b", "decimal mark")]
    [InlineData("a,b\n1,\"1,234\"\n2,999\n", "b", "thousands")]
    [InlineData("a,b\n5\" pipe,1\n6\" pipe,2\n", "b", "quote")]
    public void WhatIsAmbiguousIsRefusedWithItsCause(string text, string column, string cause) =>
        HandMade.AssertRefused(() => Read(folder.Put("a.csv", Encoding.UTF8.GetBytes(text)), column), cause);

    [Theory]
    [MemberData(nameof(Ways))]
    public void ACutOrCorruptTableIsReadOrRefusedByName(string way) =>
        Gen.Select(Gen.Int[0, Saved[way].Length], Gen.Select(Gen.Int[0, Saved[way].Length - 1], Gen.Byte).Array[0, 4]).ForSeededCases(300, draw =>
        {
            byte[] bytes = [.. Saved[way]];
            foreach (var (offset, value) in draw.Item2)
                bytes[offset] = value;
            var failure = Record.Exception(() => Read(folder.Put("a.csv", bytes[..draw.Item1]), "2"));
            Assert.True(failure is null || (failure is InputException && failure.Message.Contains("a.csv")), failure?.ToString());
        });

    private static double[] Read(string path, string column)
    {
        using var file = ArrayFormat.OpenFile(path, new Reading { Columns = [column] });
        return file.Read(1, Box.Of(file.Info.GridSize(1)));
    }
}
