using System.Net;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Node.Entities;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Solvers;
using Tessera.Solvers.Lanes;

namespace Tessera.Node.Clustering;

/// <summary>
/// A node. It serves one coordinator after another, and all the jobs that each of them runs. Each coordinator gets a
/// new actor system, because Akka never lets a downed member back in.
/// </summary>
/// <param name="find">Gives this node's network and the coordinator's address, which may change between tries.</param>
/// <param name="threads">The compute threads.</param>
/// <param name="memory">The bytes that it may use.</param>
/// <param name="say">Tells the user.</param>
internal sealed class NodeService(
    Func<CancellationToken, Task<(Network Network, IPEndPoint Coordinator)>> find,
    int threads,
    long memory,
    Action<string> say)
{
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(3), LongestShutdown = TimeSpan.FromSeconds(5);

    private static readonly Dismiss Disconnected = new("The connection to the coordinator failed.");

    /// <summary>If it is null, the node uses each job's own scratch folder.</summary>
    public string? Scratch { get; init; }

    /// <summary>Is told the node's HOST:PORT, which may be another for each coordinator.</summary>
    public Action<string>? Listening { get; init; }

    public InjectedFaults Faults { get; } = new();

    /// <summary>Ends when a coordinator refuses this node, or after cancellation, once its tiles are safe.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        for (bool announces = true; ;)
        {
            (Network network, IPEndPoint coordinator) = await find(cancellation).ConfigureAwait(false);
            Dismiss? dismissal = await ServeAsync(network, coordinator, announces, cancellation).ConfigureAwait(false);
            if (dismissal is { IsRefusal: true })
                throw new InputException($"The coordinator at {coordinator} turned this node away: {dismissal.Reason}");
            if (dismissal is not null)
                say(dismissal.Reason);
            if (cancellation.IsCancellationRequested)
                return;
            announces = dismissal is not null;
        }
    }

    private static Task WhenDone(Task task, Action action) => task.ContinueWith(
        _ => action(), CancellationToken.None, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);

    private static async Task WaitAtMostAsync(Task task, TimeSpan limit) =>
        await Task.WhenAny(task, Task.Delay(limit)).ConfigureAwait(false);

    /// <summary>Returns null if it has found no coordinator for a while, and should try afresh.</summary>
    private async Task<Dismiss?> ServeAsync(
        Network network, IPEndPoint coordinator, bool announces, CancellationToken cancellation)
    {
        ActorSystem system = network.StartSystem();
        var cluster = Cluster.Get(system);
        Listening?.Invoke(cluster.SelfAddress.HostAndPort());
        var resources = new NodeResources(cluster.SelfUniqueAddress.Uid, threads, memory, VectorWidth.Best, true)
        {
            Process = Environment.ProcessId,
            Cores = Environment.ProcessorCount,
        };
        using var worker = new Worker(resources) { Scratch = Scratch, Faults = Faults };
        using var joining = new CancellationTokenSource();
        var connection = new Connection(network.AddressOf(coordinator), worker, cancellation);
        try
        {
            StartActors(system, connection);
            if (announces)
                say($"Waiting for a job at {coordinator}, as {cluster.SelfAddress.HostAndPort()}.");
            _ = WhenDone(connection.Admitted.Task, () => say($"Serving the job at {coordinator}."));
            cluster.JoinSeedNodes([connection.Coordinator]);
            Task<Dismiss> refusal = new CredentialCheck(coordinator, network.Certificate).RefusalAsync(joining.Token);
            _ = WhenDone(refusal, () => connection.End.TrySetResult(refusal.Result));
            _ = WhenDone(connection.Answered.Task, () => _ = joining.CancelAsync());
            try
            {
                await connection.End.Task.WaitAsync(cancellation).ConfigureAwait(false);
            }
            catch (OperationCanceledException) when (connection.Admitted.Task.IsCompleted)
            {
                say("Leaving as soon as the tiles are safe. Interrupt again to stop at once.");
            }

            Dismiss? dismissal = await connection.End.Task.ConfigureAwait(false);
            if (dismissal == Connection.Released)
                await WaitAtMostAsync(cluster.LeaveAsync(CancellationToken.None), LongestLeave).ConfigureAwait(false);
            return dismissal;
        }
        finally
        {
            await joining.CancelAsync().ConfigureAwait(false);
            if (!Faults.IsCutOff)
                system.At(connection.Coordinator.HostAndPort(), ActorNames.Membership).Tell(new Goodbye(resources.Id));
            await WaitAtMostAsync(system.Terminate(), LongestShutdown).ConfigureAwait(false);
        }
    }

    private void StartActors(ActorSystem system, Connection connection)
    {
        (IActorRef tiles, IActorRef executors) = (ActorRefs.Nobody, ActorRefs.Nobody);
        Action<Frame> send = ActorNames.Router(system, connection.Coordinator, connection.Worker);
        void Transmit(Frame frame)
        {
            if (frame is LocalFrame)
                (frame.Route.To.IsTile ? tiles : executors).Tell(frame, ActorRefs.NoSender);
            else if (Faults.LetsFramePass())
                send(frame);
        }

        Props entity = EntityActor.PropsFor(connection.Worker, Transmit, Configuration.Tick(system.Settings.Config));
        tiles = TileSharding.Start(system, entity, table: null);
        executors = system.ActorOf(ActorProps.Of(() => new LocalRegion(entity)), ActorNames.Executors);
        system.ActorOf(ActorProps.Of(() => new NodeAgent(connection, tiles)), ActorNames.Agent);
        system.RegisterOnTermination(() => connection.End.TrySetResult(Disconnected));
    }
}
