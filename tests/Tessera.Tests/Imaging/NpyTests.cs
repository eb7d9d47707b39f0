using System.Runtime.InteropServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class NpyTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("|b1", 1, 1)]
    [InlineData("|u1", 1, 200)]
    [InlineData("|i1", 2, -100)]
    [InlineData(">u2", 3, 60000)]
    [InlineData(">i2", 1, -300)]
    [InlineData("<u4", 1, 4e9)]
    [InlineData("<i4", 1, -7e4)]
    [InlineData("<u8", 1, 5e12)]
    [InlineData(">i8", 1, -5e12)]
    [InlineData(">f2", 1, 0.375)]
    [InlineData(">f4", 2, -0.375)]
    [InlineData("<f8", 3, 0.1)]
    public void ReadsEveryTypeAndVersion(string descr, int version, double value)
    {
        using ArrayFile file = ArrayFormat.OpenFile(folder.Put("a.NPY", Npy(descr, "2,", Numbers(descr, 0, value), version: version)));
        Assert.Equal([0, value], file.Read(1, Box.Of(new Int3(2, 1, 1))));
    }

    [Fact]
    public void ComplexNumbersAreTwoSamplesInFortranOrderToo()
    {
        using ArrayFile file = ArrayFormat.OpenFile(folder.Put("a.npy", Npy(">c8", "2, 2", Numbers(">c8", Count(8)), fortran: true)));
        Assert.Equal([0, 1, 4, 5, 2, 3, 6, 7], file.Read(2, Box.Of(new Int3(2, 2, 1))));
    }

    /// <summary>The large array has boxes that exceed a block, and gaps too wide to span.</summary>
    [Theory]
    [InlineData(5, 4, 3, false)]
    [InlineData(5, 4, 3, true)]
    [InlineData(70, 80, 30, false)]
    [InlineData(70, 80, 30, true)]
    public void AnyBoxIsReadAndPatchedInPlace(int nx, int ny, int nz, bool fortran)
    {
        var grid = Box.Of(new Int3(nx, ny, nz));
        double[] values = Count((int)grid.Volume * 4);
        int[] Places(Box box)
        {
            List<int> places = [];
            foreach (Int3 p in box)
            {
                for (int k = 0; k < 4; k++)
                    places.Add(fortran ? p.X + nx * (p.Y + ny * (p.Z + nz * (k / 2 + 2 * (k % 2)))) : 4 * grid.IndexOf(p) + k);
            }
            return [.. places];
        }
        byte[] FileBytes() => Npy("<f8", $"{nx}, {ny}, {nz}, 2, 2", MemoryMarshal.AsBytes(values.AsSpan()).ToArray(), fortran);

        using ArrayFile file = ArrayFormat.OpenFile(folder.Put("in.npy", FileBytes()));
        using ArrayWriter copy = file.CreateCopy(folder["out.npy"], 3);
        var random = new Random(nx);
        Int3 Corner() => new(random.Next(nx), random.Next(ny), random.Next(nz));
        for (int trial = 0; trial < 12; trial++)
        {
            Int3 a = Corner(), b = Corner();
            Box box = trial == 0 ? grid : new Box(Int3.Min(a, b), Int3.Max(a, b) + Int3.One);
            int[] places = Places(box);
            Assert.True(file.Read(3, box).AsSpan().SequenceEqual(Array.ConvertAll(places, place => (double)place)), $"{box}");

            bool[] selected = random.GetItems([true, false], (int)box.Volume);
            double[] samples = Array.ConvertAll(places, _ => random.NextDouble());
            copy.Write(box, samples, selected);
            for (int i = 0; i < places.Length; i++)
                values[places[i]] = selected[i / 4] ? samples[i] : values[places[i]];
        }
        copy.Commit();
        Assert.True(FileBytes().AsSpan().SequenceEqual(File.ReadAllBytes(folder["out.npy"])));
    }

    [Fact]
    public void IntegersAreCopiedAsFloatsInTheSameOrder()
    {
        using ArrayFile file = ArrayFormat.OpenFile(folder.Put("a.npy", Npy(">i4", "2, 3", Numbers(">i4", Count(6)), fortran: true)));
        using (ArrayWriter copy = file.CreateCopy(folder["b.npy"], 2))
            copy.Commit();

        byte[] bytes = File.ReadAllBytes(folder["b.npy"]);
        Assert.Equal([0x93, .. "NUMPY\u0001\0v\0{'descr': '>f8', 'fortran_order': True, 'shape': (2, 3), } "u8], bytes[..69]);
        Assert.Equal([(byte)'\n', .. Numbers(">f8", Count(6))], bytes[127..]);
    }

    [Theory]
    [InlineData("|O", "2,", "pickled")]
    [InlineData("<U5", "2,", "dtype '<U5'")]
    [InlineData("<f4", "", "0 axes")]
    [InlineData("<f4", "0, 3", "0x3")]
    [InlineData("<f4", "-2,", "legible")]
    [InlineData("<f4", "2000000000, 2000000000, 2000000000", "impossible")]
    [InlineData("<f4", "1000, 1000", "declares 4,000,078 bytes, but it holds 86")]
    [InlineData("<f4", "1,", "declares 74 bytes, but it holds 78")]
    public void RefusesWithTheCause(string descr, string shape, string cause) =>
        AssertRefused(() => ArrayFormat.OpenFile(folder.Put("bad.npy", Npy(descr, shape, new byte[8]))), "bad.npy", cause);
}
