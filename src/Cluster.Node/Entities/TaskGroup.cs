using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;

namespace Tessera.Node.Entities;

/// <summary>
/// One node's part of a map stage. It runs the task on its boxes, and sends their results in batches: one in each tick,
/// and one at the end.
/// </summary>
internal sealed class TaskGroup(Entity executor, RunTasks request)
{
    private readonly List<(int Part, object Result)> finished = [];
    private int started, done;

    public void Start()
    {
        for (int i = 0; i < request.AtOnce; i++)
            StartNext();
    }

    public void SendFinished()
    {
        if (finished.Count == 0)
            return;
        executor.Send(
            Peer.Scheduler,
            new TasksDone([.. finished.Select(one => one.Part)], [.. finished.Select(one => one.Result)]));
        finished.Clear();
    }

    private void StartNext()
    {
        if (started == request.Parts.Length)
            return;
        int part = request.Parts[started++];
        executor.Host.Offload(() =>
        {
            try
            {
                executor.Epoch.Ended.ThrowIfCancellationRequested();
                SpentBuffers.ReclaimIfDue();
                var context = new TaskContext((JobFiles)executor.Job.Files, request.Threads, executor.Epoch.Ended);
                object result = request.Task.RunUntyped(request.Boxes[part], context);
                executor.Host.Post(() => Finish(part, result));
            }
            catch (Exception failure)
            {
                executor.Post(Peer.Scheduler, Failure.Of(failure));
            }
        });
    }

    private void Finish(int part, object result)
    {
        finished.Add((part, result));
        if (++done == request.Parts.Length)
            SendFinished();
        StartNext();
    }
}
