using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>Returns what a node found in the input's values when it opened the input.</summary>
internal sealed record LookAtValues : MapTask<Findings>
{
    public override Findings Run(Box box, TaskContext context) => context.Input.Findings;
}

/// <summary>Estimates the share of the image that is not background, from some small blocks.</summary>
internal sealed record EstimateShareOfData : MapTask<double>
{
    /// <summary>An image with no more voxels than this counts as full.</summary>
    private const long Small = 1 << 18;

    private const int Blocks = 48, VoxelsPerBlock = 512;

    /// <summary>The share that lies three standard deviations below an estimate.</summary>
    public static double LowerBound(double share) =>
        Math.Max(0, share - 3 * Math.Sqrt((share * (1 - share) + 1.0 / Blocks) / Blocks));

    public override double Run(Box box, TaskContext context)
    {
        if (context.Input.Size.Volume <= Small)
            return 1;
        (long outside, long all) = (0, 0);
        foreach (Box block in Tiling.OfAbout(context.Input.Size, VoxelsPerBlock).Scattered().Take(Blocks))
        {
            SpentBuffers.ReclaimIfDue();
            (outside, all) = (outside + Census.Of(context.Input.Read(block).Kinds).Outside, all + block.Volume);
        }

        return 1 - (double)outside / all;
    }
}
