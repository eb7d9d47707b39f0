using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

public sealed class ZeroWeightTests
{
    [Fact]
    public async Task OneVoxelWithAWeightMustBeLeftByTheMask()
    {
        using var job = new SmallJob();
        void Save(string name, double last, double others) => job.Folder.Save(
            name,
            [SmallJob.Side, SmallJob.Side],
            Enumerable.Repeat(others, SmallJob.Side * SmallJob.Side - 1).Append(last));
        Save("zero.npy", double.NaN, 0);
        Save("one.npy", 1, 0);
        Save("mask.npy", 0, 1);

        (await job.DenoiseAsync("@in.npy @out.npy --weights @zero.npy")).AssertRefused("is 0 or NaN at every voxel");
        (await job.DenoiseAsync("@in.npy @out.npy --weights @one.npy --mask @mask.npy")).AssertRefused("--weights");
        (await job.DenoiseAsync("@in.npy @out.npy --weights @one.npy --tile 4x4")).Succeeded();
    }
}
