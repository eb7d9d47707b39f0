using Akka.Actor;

namespace Tessera.Node.Hosting;

internal static class ActorProps
{
    /// <summary>Props from a delegate. Akka's own overload takes an expression tree, which is slow to load.</summary>
    public static Props Of<TActor>(Func<TActor> create) where TActor : ActorBase =>
        Props.CreateBy(new Producer(typeof(TActor), create));

    private sealed class Producer(Type actorType, Func<ActorBase> create) : IIndirectActorProducer
    {
        public Type ActorType => actorType;

        public ActorBase Produce() => create();

        public void Release(ActorBase actor)
        {
        }
    }
}

/// <summary>The message of every periodic timer.</summary>
internal sealed record TimerTick : INoSerializationVerificationNeeded;
