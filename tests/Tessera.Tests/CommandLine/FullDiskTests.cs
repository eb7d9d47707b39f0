using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class FullDiskTests : IDisposable
{
    private readonly SmallJob job = new();

    public void Dispose() => job.Dispose();

    [SkippableFact]
    public async Task AFullDiskIsNamedAndAnOlderOutputStays()
    {
        job.SaveNoise("large.npy", 100);
        Finished run = await job.ShellAsync(
            """
            mkdir small; mount -t tmpfs -o size=32k none small; echo old > small/out.tif
            tessera denoise large.npy small/out.npy --manifold circle --progress json; echo "npy $?"
            tessera convert large.npy small/out.tif; echo "tif $?"
            tessera convert large.npy small/out.zarr; echo "zarr $?"
            tessera convert large.npy small/out.h5; echo "h5 $?"
            echo left: $(ls -A small) $(cat small/out.tif)
            """,
            mounts: true);

        Assert.Contains("out.npy cannot be written: the disk is too full. Writing it needs at least 80,128", run.Error);
        Assert.DoesNotContain("iteration", run.Error);
        Assert.Contains("/small/out.tif cannot be written: the disk is full", run.Error);
        Assert.Contains("/small/out.zarr cannot be written: the disk is full", run.Error);
        Assert.Contains("out.h5 cannot be written: the disk is too full", run.Error);
        Assert.Matches(@"(?s)npy 2.*tif 1.*zarr 1.*h5 2.*left: out.tif old", run.Out);
    }

    [SkippableFact]
    public void OutputsOnOneDiskAreAddedUpButTheirDraftsAreNot()
    {
        var drive = new DriveInfo(job.Folder.Root);
        Skip.If(drive.DriveFormat is "btrfs" or "zfs", "The file system may compress.");
        long most = drive.AvailableFreeSpace / 4;
        Reservations Many(Footprint size)
        {
            var all = new Reservations();
            for (long sum = 0; sum <= drive.TotalSize; sum += most)
                all.Add(job[$"{sum}.npy"], size);
            return all;
        }

        Many(new Footprint(0, most)).CheckRoom();
        Assert.Contains("the other outputs", Assert.Throws<InputException>(() => Many(new(most)).CheckRoom()).Message);
    }

    [SkippableFact]
    public async Task LinesThatCannotBeWrittenDoNotCostTheResult()
    {
        const string line = "denoise in.npy out.npy --manifold circle --alpha 0.3 --iterations 4 --progress json";
        (await job.ShellAsync($"tessera {line} >/dev/full 2>/dev/full")).Succeeded();
        Assert.Equal(SmallJob.Side * SmallJob.Side, Files.Load(job["out.npy"]).Length);
    }
}
