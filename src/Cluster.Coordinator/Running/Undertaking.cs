using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Running;

/// <summary>Something that the nodes do together, and that can be attempted again after a fault.</summary>
/// <param name="briefing">What they are told first.</param>
internal abstract class Undertaking(Briefing briefing)
{
    public Briefing Briefing => briefing;

    /// <summary>Asked when the calls of an attempt have ended.</summary>
    public abstract bool IsDone { get; }

    /// <summary>The driver sets it.</summary>
    public TaskCompletionSource Completion { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>It rises with what a fault does not undo.</summary>
    public virtual long Progress => 0;

    /// <summary>Whether it waits when all nodes are lost. Otherwise it ends, and leaves the rest to its caller.</summary>
    public virtual bool NeedsNodes => false;

    /// <summary>Whether it is on its way to stopping.</summary>
    public virtual bool IsInterrupted => false;

    /// <summary>What a user can do if it fails, or nothing.</summary>
    public virtual string WayOut => "";

    /// <summary>The calls, to those whom it has engaged. If they end before it is done, another attempt begins.</summary>
    /// <exception cref="Solvers.InputException">The nodes are too small.</exception>
    public abstract IEnumerable<Call> Begin(Epoch epoch);

    public virtual void Interrupt() => throw new OperationCanceledException();
}
