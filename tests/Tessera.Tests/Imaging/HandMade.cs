using System.IO.Compression;
using System.Text;
using Tessera.Cli;
using Tessera.Solvers;

namespace Tessera.Tests.Imaging;

/// <summary>Files put together byte by byte from the formats' specifications, without the code under test.</summary>
internal static class HandMade
{
    public static byte[] Npy(string descr, string shape, byte[] data, bool fortran = false, int version = 1)
    {
        string text = $"{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}  \n";
        byte[] length = BitConverter.GetBytes(text.Length)[..(version == 1 ? 2 : 4)];
        return [0x93, .. "NUMPY"u8, (byte)version, 0, .. length, .. Encoding.ASCII.GetBytes(text), .. data];
    }

    /// <summary>Numbers of a NumPy type such as "&gt;i2".</summary>
    public static byte[] Numbers(string descr, params IEnumerable<double> values) => [.. values.SelectMany(value =>
    {
        byte[] bytes = descr[1..] switch
        {
            "f2" => BitConverter.GetBytes((Half)value),
            "f4" or "c8" => BitConverter.GetBytes((float)value),
            "f8" => BitConverter.GetBytes(value),
            _ => BitConverter.GetBytes((long)value)[..(descr[2] - '0')],
        };
        return descr[0] == '>' ? Enumerable.Reverse(bytes) : bytes;
    })];

    public static byte[] Gzip(byte[] content, CompressionLevel level = CompressionLevel.Optimal)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, level))
            gzip.Write(content);
        return packed.ToArray();
    }

    public static byte[] Gunzip(byte[] packed)
    {
        var content = new MemoryStream();
        using var gzip = new GZipStream(new MemoryStream(packed), CompressionMode.Decompress);
        gzip.CopyTo(content);
        return content.ToArray();
    }

    public static double[] Count(int count) => [.. Enumerable.Range(0, count).Select(i => (double)i)];

    public static string Put(this Support.TempFolder folder, string name, byte[] content)
    {
        File.WriteAllBytes(folder[name], content);
        return folder[name];
    }

    /// <summary>Asserts a refusal of one or two lines that has all the words.</summary>
    public static void AssertRefused(Func<object> action, params string[] words)
    {
        string message = CommandWording.Instance.Of(Assert.Throws<InputException>(action));
        Assert.InRange(message.Split('\n').Length, 1, 2);
        Assert.All(words, word => Assert.Contains(word, message, StringComparison.Ordinal));
    }
}

/// <summary>A NIfTI file with the offsets of nifti1.h and nifti2.h. The values are in file order.</summary>
internal sealed record HandMadeNifti(int[] Shape, double[] Values)
{
    public int Version { get; init; } = 1;

    public string Descr { get; init; } = "<f4";

    public double Slope { get; init; } = 1;

    public double Intercept { get; init; }

    public int Intent { get; init; }

    public double[] Spacing { get; init; } = [2, 3, 4];

    public byte[] Bytes()
    {
        bool one = Version == 1;
        int size = one ? 348 : 540;
        var header = new byte[size + 4 + 16];
        void Set(int offset1, string type1, int offset2, string type2, params double[] values) =>
            HandMade.Numbers(Descr[0] + (one ? type1 : type2), values).CopyTo(header, one ? offset1 : offset2);

        Set(0, "i4", 0, "i4", size);
        Set(40, "i2", 16, "i8", [Shape.Length, .. Shape.Select(length => (double)length)]);
        Set(68, "i2", 504, "i4", Intent);
        Set(70, "i2", 12, "i2", Descr[1..] switch { "u1" => 2, "i2" => 4, "i4" => 8, "f4" => 16, _ => 64 }, 8 * (Descr[2] - '0'));
        Set(76, "f4", 104, "f8", [-1, .. Spacing, double.NaN]);
        Set(108, "f4", 168, "i8", header.Length);
        Set(112, "f4", 176, "f8", Slope, Intercept);
        Set(252, "i2", 344, "i4", 1, 4);
        Set(256, "f4", 352, "f8", HandMade.Count(18));
        (one ? "n+1\0"u8 : "n+2\0\r\n\u001a\n"u8).CopyTo(header.AsSpan(one ? 344 : 4));

        // One extension: a comment.
        header[size] = 1;
        Set(352, "i4", 544, "i4", 16, 6);
        "keep me!"u8.CopyTo(header.AsSpan(size + 12));
        return [.. header, .. HandMade.Numbers(Descr, Values)];
    }
}
