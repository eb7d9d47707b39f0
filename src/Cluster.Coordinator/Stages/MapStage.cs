using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Stages;

/// <summary>
/// Runs a task on each box of a tiling. Each node gets a compact block of boxes, much as it gets tiles, so it reads
/// little of the input twice.
/// </summary>
internal static class MapStage
{
    /// <param name="scheduler">The job's scheduler.</param>
    /// <param name="phase">What the user is told that the job is doing.</param>
    /// <param name="boxes">Each gives one result.</param>
    /// <param name="begin">Makes the task. After a fault it is called again, and all boxes are done again.</param>
    /// <param name="locality">Where the task may run.</param>
    public static TResult[] Map<TResult>(
        this Scheduler scheduler,
        string phase,
        Tiling boxes,
        Func<MapTask<TResult>> begin,
        Locality locality = Locality.Anywhere) where TResult : notnull
    {
        scheduler.Observer.Advance(phase, 0);
        return scheduler.Run(locality, epoch =>
        {
            (MapTask<TResult> task, var results) = (begin(), new TResult[boxes.Count]);
            Distribute(epoch, task, boxes);
            for (int done = 0; done < results.Length;)
            {
                (int[] parts, object[] found) = (TasksDone)epoch.Next().Reply;
                for (int i = 0; i < parts.Length; i++)
                    results[parts[i]] = (TResult)found[i];
                scheduler.Observer.Advance(phase, (double)(done += parts.Length) / results.Length);
            }

            return results;
        });
    }

    /// <summary>A node without room for one box gets none, unless no node has that room.</summary>
    private static void Distribute(Epoch epoch, MapTask task, Tiling boxes)
    {
        long Fitting(NodeResources node) => (node.Memory - MemoryNeed.OfProcess(node)) / Math.Max(1, task.BytesPerBox);
        NodeResources[] nodes = epoch.Nodes.Where(node => Fitting(node) > 0).ToArray() is [_, ..] roomy
            ? roomy
            : [.. epoch.Nodes];
        int[][] blocks = TilePlacement.OfBoxes(boxes, nodes);
        epoch.Watch(epoch.Nodes, [.. nodes.Where((_, i) => blocks[i].Length > 0).Select(node => node.Id)]);
        for (int i = 0; i < nodes.Length; i++)
        {
            int atOnce = (int)Math.Clamp(Math.Min(Fitting(nodes[i]), blocks[i].Length), 1, nodes[i].Threads);
            if (blocks[i].Length > 0)
                epoch.Send(nodes[i].Id, new RunTasks(task, boxes, blocks[i], atOnce, nodes[i].Threads / atOnce));
        }
    }
}
