using Tessera.Imaging.Storage;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class AtomicFileTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(true, "new")]
    [InlineData(false, "old")]
    public void TheOldContentStaysUntilCommit(bool commit, string expected)
    {
        string path = folder.Put("a", [.. "old"u8]);
        using (var file = AtomicFile.Reserve(path))
        {
            Assert.Equal(["a"], folder.Names);
            using (var writer = new StreamWriter(file.Stream))
                writer.Write("new");
            Assert.Equal("old", File.ReadAllText(path));
            if (commit)
                file.Commit();
        }
        Assert.Equal(["a"], folder.Names);
        Assert.Equal(expected, File.ReadAllText(path));
    }

    [Fact]
    public void ALateWriterCannotLeaveAFileBehind()
    {
        var file = AtomicFile.Reserve(folder["a"]);
        file.Dispose();
        Assert.Throws<ObjectDisposedException>(() => file.Stream);
        Assert.Empty(folder.Names);
    }

    [Fact]
    public void RefusesWhatCannotBeWritten()
    {
        AssertRefused(() => AtomicFile.Reserve(folder.Root), "is a directory");
        AssertRefused(() => AtomicFile.Reserve(folder["missing/a"]), "missing", "does not exist");
        AssertRefused(() => AtomicFile.Reserve(folder[new string('a', 300)]), "cannot be written");
        AssertRefused(() => AtomicFile.Reserve(""), "cannot be written");
        Assert.Empty(folder.Names);
    }

    [SkippableFact]
    public void FollowsLinks()
    {
        Skip.If(OperatingSystem.IsWindows(), "Making links needs a privilege.");
        Directory.CreateDirectory(folder["data/deep"]);
        string input = folder.Put("data/in", [1]);
        Directory.CreateSymbolicLink(folder["shortcut"], "data/deep/");
        File.CreateSymbolicLink(folder["data/deep/alias"], "../in");
        File.CreateSymbolicLink(folder["loop"], "loop");

        AssertRefused(() => AtomicFile.Reserve(Path.GetRelativePath(".", input), null, input), "would overwrite");
        AssertRefused(() => AtomicFile.Reserve(folder["shortcut/alias"], input), "would overwrite");
        AssertRefused(() => AtomicFile.Reserve(input, folder["shortcut/alias"]), "would overwrite");
        AssertRefused(() => AtomicFile.Reserve(folder["loop"]), "cannot be written");

        using var file = AtomicFile.Reserve(folder["shortcut/alias"]);
        file.Stream.WriteByte(2);
        file.Commit();
        Assert.Equal([2], File.ReadAllBytes(input));
    }
}
