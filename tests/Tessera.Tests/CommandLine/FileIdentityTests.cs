using System.Runtime.Versioning;
using Tessera.Imaging.Storage;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

[UnsupportedOSPlatform("windows")]
public sealed class FileIdentityTests : IDisposable
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private readonly SmallJob job = new();

    public void Dispose() => job.Dispose();

    [SkippableFact]
    public async Task DotsAfterALinkLeadUpFromItsTarget()
    {
        Skip.If(OperatingSystem.IsWindows(), "Windows itself drops such dots.");
        Directory.CreateDirectory(job["disk/run"]);
        Directory.CreateSymbolicLink(job["link"], "disk/run");
        job.SaveNoise("disk/in.npy", 5);
        job.SaveNoise("disk/mask.npy", 5);

        (await job.DenoiseAsync(
            "@link/../in.npy @link/../out.npy --mask @link/../mask.npy --checkpoint @link/../ck " +
            "--scratch @link/../tmp --report @link/../r.json --log @link/../log")).Succeeded();

        Assert.Equal(25, Files.Load(job["disk/out.npy"]).Length);
        Assert.Equal(["disk", "in.npy", "link"], job.Folder.Names);
        (await job.DenoiseAsync("@disk/in.npy @link/../in.npy")).AssertRefused("would overwrite");
        (await job.DenoiseAsync("@absent/../in.npy @out.npy")).AssertRefused("does not exist");
        (await job.DenoiseAsync("@in.npy @absent/../out.npy")).AssertRefused("does not exist");
    }

    [SkippableFact]
    public async Task AHardLinkToTheInputIsTheInput()
    {
        (await job.ShellAsync("ln in.npy twin.npy")).Succeeded();
        (await job.RunAsync("convert @in.npy @twin.npy")).AssertRefused("would overwrite");
    }

    [SkippableFact]
    public async Task TheInputIsKnownUnderASecondMount()
    {
        const string script = "mkdir out; mount --bind . out; tessera convert in.npy out/in.npy";
        (await job.ShellAsync(script, mounts: true)).AssertRefused("would overwrite in.npy");
    }

    [Theory]
    [InlineData("@in.npy @out.zarr/ --checkpoint @out.zarr/.checkpoints", "--checkpoint")]
    [InlineData("@in.npy @out.zarr/a --checkpoint @out.zarr/ck", "--checkpoint")]
    [InlineData("@in.npy @out.zarr --scratch @out.zarr/tmp", "--scratch")]
    [InlineData("@in.zarr @out.npy --checkpoint @in.zarr/ck", "--checkpoint")]
    [InlineData("@in.zarr @out.npy --report @in.zarr/.zarray", "a part of")]
    [InlineData("@in.npy @out.img --report @out.hdr", "would overwrite")]
    [InlineData("@in.npy @out.npy --log @out.npy", "--log")]
    [InlineData("@in.img @out.npy --log @in.hdr", "would overwrite")]
    public async Task PathsThatClashAreRefusedAndNothingIsTouched(string files, string cause)
    {
        (await job.RunAsync("convert @in.npy @in.zarr")).Succeeded();
        (await job.RunAsync("convert @in.npy @in.img")).Succeeded();
        (string[] names, string[] content) = (job.Folder.Names, Files.ContentOf(job.Folder.Root));

        (await job.DenoiseAsync($"{files} --progress json")).AssertRefused(cause);

        Assert.Equal(names, job.Folder.Names);
        Assert.Equal(content, Files.ContentOf(job.Folder.Root));
    }

    [Fact]
    public async Task OutputsMayLieInTheFoldersThatAJobWorksIn() =>
        (await job.DenoiseAsync("@in.npy @out.zarr --checkpoint @. --scratch @. --report @r.json")).Succeeded();

    [SkippableFact]
    public async Task WhatIsReplacedKeepsItsPermissions()
    {
        Skip.If(OperatingSystem.IsWindows(), "Needs POSIX modes.");
        const string files = "@in.npy @out.zarr --report @r.json";
        (string Name, UnixFileMode Mode)[] modes =
        [
            ("out.zarr", Private | UnixFileMode.UserExecute), ("out.zarr/.zarray", Private),
            ("r.json", Private | UnixFileMode.GroupRead | UnixFileMode.GroupWrite),
        ];
        (await job.DenoiseAsync(files)).Succeeded();
        Array.ForEach(modes, entry => File.SetUnixFileMode(job[entry.Name], entry.Mode));

        (await job.DenoiseAsync(files)).Succeeded();

        Assert.All(modes, entry => Assert.Equal(entry.Mode, File.GetUnixFileMode(job[entry.Name])));
    }

    [SkippableFact]
    public void DraftsOfWhatExistsArePrivate()
    {
        Skip.If(OperatingSystem.IsWindows(), "Needs POSIX modes.");
        using var file = AtomicFile.Reserve(job["in.npy"]);
        using var staging = new SideFolder(job["in.npy"]);
        file.Stream.WriteByte(1);
        File.WriteAllText(staging.NewPath(), "1");

        string[] drafts = Directory.GetFileSystemEntries(job.Folder.Root, ".tessera-*");
        Assert.Equal(3, drafts.Length);
        Assert.All(drafts, draft => Assert.Equal(Private, File.GetUnixFileMode(draft) & ~UnixFileMode.UserExecute));
    }
}
