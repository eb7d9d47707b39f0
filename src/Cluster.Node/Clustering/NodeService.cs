using System.Net;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Solvers;
using Tessera.Solvers.Lanes;

namespace Tessera.Node.Clustering;

/// <summary>Where a node finds its coordinator at present, and how it takes part from there.</summary>
internal sealed record Rendezvous(Network Network, IPEndPoint Coordinator);

/// <summary>Serves one job after another. Each gets a new actor system, because Akka never lets a downed member back in.</summary>
/// <param name="find">Asked before each try, since a name may come to mean another machine.</param>
/// <param name="threads">For computing.</param>
/// <param name="memory">The bytes that it may use.</param>
/// <param name="say">Tells the user.</param>
internal sealed class NodeService(Func<CancellationToken, Task<Rendezvous>> find, int threads, long memory, Action<string> say)
{
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(3), LongestShutdown = TimeSpan.FromSeconds(5);

    private static readonly Dismiss Disconnected = new("The connection to the coordinator failed.");

    public required ErrandRunner Errands { get; init; }

    /// <summary>Null takes each job's own folder.</summary>
    public string? Scratch { get; init; }

    public Impairment Impairment { get; } = new();

    /// <summary>Ends when the coordinator refuses this node, or by cancellation: in a job, once the coordinator lets it go.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        using var pool = new ComputePool(threads);
        for (bool announces = true; ;)
        {
            Rendezvous rendezvous = await find(cancellation).ConfigureAwait(false);
            Dismiss? dismissal = await ServeOneJobAsync(rendezvous, pool, announces, cancellation).ConfigureAwait(false);
            if (dismissal is { IsRefusal: true })
                throw new InputException($"The coordinator at {rendezvous.Coordinator} turned this node away: {dismissal.Reason}");
            if (dismissal is not null)
                say(dismissal.Reason);
            if (cancellation.IsCancellationRequested)
                return;
            announces = dismissal is not null;
        }
    }

    /// <summary>Null if it has found no job for a while, and should ask afresh.</summary>
    private async Task<Dismiss?> ServeOneJobAsync(Rendezvous rendezvous, ComputePool pool, bool announces, CancellationToken cancellation)
    {
        (Network network, IPEndPoint coordinator) = rendezvous;
        ActorSystem system = network.StartSystem();
        var cluster = Cluster.Get(system);
        Address seed = network.AddressOf(coordinator);
        ActorSelection Remote(string name) => system.ActorSelection(new RootActorPath(seed) / "user" / name);
        var offer = new NodeOffer(cluster.SelfUniqueAddress.Uid, threads, memory, VectorWidth.Best, IsRemote: true)
        {
            Process = Environment.ProcessId,
            Cores = Environment.ProcessorCount,
        };
        var welcome = new TaskCompletionSource();
        var service = new Service(seed, () => offer with { IsLeaving = cancellation.IsCancellationRequested }, OnWelcome: () =>
        {
            welcome.SetResult();
            say($"Serving the job at {coordinator}.");
        });
        using var desk = new Desk(new Blueprints(offer.VectorBits), threads)
        {
            Errands = Errands,
            OwnScratch = Scratch,
            Memory = memory,
            Impairment = Impairment,
        };
        using var joining = new CancellationTokenSource();
        try
        {
            Host(system, service, pool, desk, Remote(Network.CoordinatorName));
            if (announces)
                say($"Waiting for a job at {coordinator}, as {cluster.SelfAddress.Host}:{cluster.SelfAddress.Port}.");
            cluster.JoinSeedNodes([seed]);
            Task<Dismiss> refusal = new CredentialCheck(coordinator, network.Certificate).FindMismatchAsync(joining.Token).ContinueWith(
                found => new Dismiss(found.Result, IsRefusal: true),
                CancellationToken.None, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);
            _ = refusal.ContinueWith(
                found => service.End.TrySetResult(found.Result), CancellationToken.None, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);
            cluster.RegisterOnMemberUp(joining.Cancel);
            try
            {
                await service.End.Task.WaitAsync(cancellation).ConfigureAwait(false);
            }
            catch (OperationCanceledException) when (welcome.Task.IsCompleted)
            {
                say("Leaving as soon as the tiles are safe. Interrupt again to stop at once.");
            }

            Dismiss? dismissal = await service.End.Task.ConfigureAwait(false);
            // Akka shuts down when its TLS handshake fails, before the check has found out why.
            if (dismissal == Disconnected && !welcome.Task.IsCompleted)
            {
                await Task.WhenAny(refusal, Task.Delay(CredentialCheck.UsualTime, cancellation)).ConfigureAwait(false);
                return refusal.IsCompletedSuccessfully ? await refusal.ConfigureAwait(false) : null;
            }

            if (dismissal == Service.Released)
                await Task.WhenAny(cluster.LeaveAsync(CancellationToken.None), Task.Delay(LongestLeave, CancellationToken.None)).ConfigureAwait(false);
            return dismissal;
        }
        finally
        {
            await joining.CancelAsync().ConfigureAwait(false);
            if (!Impairment.IsCutOff)
                Remote(Network.RosterName).Tell(new Goodbye(offer.Id), ActorRefs.NoSender);
            await Task.WhenAny(system.Terminate(), Task.Delay(LongestShutdown, CancellationToken.None)).ConfigureAwait(false);
        }
    }

    private void Host(ActorSystem system, Service service, ComputePool pool, Desk desk, ActorSelection job)
    {
        IActorRef region = ActorRefs.Nobody;
        void Transmit(Frame frame)
        {
            if (frame.Route.To.Node == frame.Route.From.Node || Impairment.LetsFramePass())
                (frame.Route.To == Peer.Coordinator ? job : (ICanTell)region).Tell(frame, ActorRefs.NoSender);
        }

        var tiles = new TileServices(pool, desk, Transmit);
        region = TileSharding.Start(system, ActorProps.Of(() => new TileActor(tiles)));
        system.ActorOf(ActorProps.Of(() => new NodeAgent(service, region, tiles)), NodeAgent.Name);
        system.RegisterOnTermination(() => service.End.TrySetResult(Disconnected));
    }
}
