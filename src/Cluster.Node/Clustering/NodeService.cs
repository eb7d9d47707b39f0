using System.Net;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Solvers;
using Tessera.Solvers.Lanes;

namespace Tessera.Node.Clustering;

/// <summary>Serves one job after another. Each gets a new actor system, because Akka never lets a downed member back in.</summary>
internal sealed class NodeService(Network network, IPEndPoint coordinator, int threads, long memory, Action<string> say)
{
    private static readonly TimeSpan LongestShutdown = TimeSpan.FromSeconds(5);

    private readonly CredentialCheck check = new(coordinator, network.Certificate);

    public required ErrandRunner Errands { get; init; }

    /// <summary>Null takes each job's own folder.</summary>
    public string? Scratch { get; init; }

    /// <summary>Ends when the coordinator refuses this node, or by cancellation: in a job, once the coordinator lets it go.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        using var pool = new ComputePool(threads);
        async Task<Dismiss?> CheckAsync() => new(await check.FindMismatchAsync(cancellation).ConfigureAwait(false), IsRefusal: true);
        Task<Dismiss?> refusal = CheckAsync();
        for (bool announces = true; ;)
        {
            Dismiss? dismissal = await ServeOneJobAsync(pool, refusal, announces, cancellation).ConfigureAwait(false);
            if (dismissal is { IsRefusal: true })
                throw new InputException($"The coordinator at {coordinator} turned this node away: {dismissal.Reason}");
            if (dismissal is not null)
                say(dismissal.Reason);
            if (cancellation.IsCancellationRequested)
                return;
            announces = dismissal is not null;
        }
    }

    /// <summary>Null if it has found no job for a while, and should ask afresh.</summary>
    private async Task<Dismiss?> ServeOneJobAsync(
        ComputePool pool, Task<Dismiss?> refusal, bool announces, CancellationToken cancellation)
    {
        ActorSystem system = network.StartSystem();
        var cluster = Cluster.Get(system);
        Address seed = network.AddressOf(coordinator);
        ActorSelection Remote(string name) => system.ActorSelection(new RootActorPath(seed) / "user" / name);
        (ActorSelection job, ActorSelection roster) = (Remote(Network.CoordinatorName), Remote(Network.RosterName));
        var offer = new NodeOffer(cluster.SelfUniqueAddress.Uid, threads, memory, VectorWidth.Best, IsRemote: true);
        var end = new TaskCompletionSource<Dismiss?>(TaskCreationOptions.RunContinuationsAsynchronously);
        using var desk = new Desk(new Blueprints(offer.VectorBits), threads) { Errands = Errands, OwnScratch = Scratch, Memory = memory };
        try
        {
            IActorRef region = ActorRefs.Nobody;
            void Transmit(Frame frame) => (frame.Route.To == Peer.Coordinator ? job : (ICanTell)region).Tell(frame, ActorRefs.NoSender);
            var services = new TileServices(pool, desk, Transmit);
            region = TileSharding.Start(system, ActorProps.Of(() => new TileActor(services)));
            var welcome = new TaskCompletionSource();
            void OnWelcome()
            {
                welcome.SetResult();
                say($"Serving the job at {coordinator}.");
            }

            NodeOffer Offer() => offer with { IsLeaving = cancellation.IsCancellationRequested };
            system.ActorOf(ActorProps.Of(() => new NodeAgent(roster, region, Offer, services.Fence, OnWelcome, end)));
            system.RegisterOnTermination(() => end.TrySetResult(new Dismiss("The connection to the coordinator failed.")));
            if (announces)
                say($"Waiting for a job at {coordinator}, as {cluster.SelfAddress.Host}:{cluster.SelfAddress.Port}.");
            cluster.JoinSeedNodes([seed]);
            cluster.RegisterOnMemberUp(() => check.IsJoined = true);
            try
            {
                return await Task.WhenAny(end.Task, refusal).WaitAsync(cancellation).Unwrap().ConfigureAwait(false);
            }
            catch (OperationCanceledException) when (welcome.Task.IsCompleted)
            {
                say("Leaving as soon as the tiles are safe. Interrupt again to stop at once.");
                return await end.Task.ConfigureAwait(false);
            }
        }
        finally
        {
            check.IsJoined = false;
            roster.Tell(new Goodbye(offer.Id), ActorRefs.NoSender);
            await Task.WhenAny(system.Terminate(), Task.Delay(LongestShutdown, CancellationToken.None)).ConfigureAwait(false);
        }
    }
}
