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
            Dictionary<int, Action> sendNext = [];
            foreach ((NodeResources node, int[] block) in epoch.Nodes.Zip(TilePlacement.OfBoxes(boxes, epoch.Nodes)))
            {
                long fitting = (node.Memory - MemoryNeed.OfProcess(node)) / Math.Max(1, task.BytesPerBox);
                int atOnce = (int)Math.Clamp(Math.Min(fitting, block.Length), 1, node.Threads);
                var due = new Queue<int>(block);
                sendNext[node.Id] = () =>
                {
                    if (due.TryDequeue(out int part))
                        epoch.Send(
                            Peer.ExecutorOn(node.Id), new RunTask(task, part, boxes[part], node.Threads / atOnce));
                };
                for (int i = 0; i < atOnce; i++)
                    sendNext[node.Id]();
            }

            for (int done = 1; done <= results.Length; done++)
            {
                (Peer from, Message reply) = epoch.Next();
                sendNext[from.Node]();
                results[((TaskDone)reply).Part] = (TResult)((TaskDone)reply).Result;
                scheduler.Observer.Advance(phase, (double)done / results.Length);
            }

            return results;
        });
    }
}
