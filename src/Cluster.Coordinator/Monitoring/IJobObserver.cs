using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Monitoring;

/// <summary>What an admitted node's greetings say of it.</summary>
/// <param name="Node">The node's number.</param>
/// <param name="IsSilent">Whether it has missed several, and may be about to be given up.</param>
/// <param name="ResidentBytes">The memory that its process held at the last one.</param>
internal sealed record NodeHealth(int Node, bool IsSilent, long ResidentBytes);

/// <summary>Receives a job's progress. Several threads may call it, and its texts may mention settings.</summary>
internal interface IJobObserver
{
    void RoundFinished(Measurement measurement);

    /// <summary>The same for one slice of a batch. Several slices may be under way at once.</summary>
    void RoundFinished(int slice, Measurement measurement) => RoundFinished(measurement);

    /// <summary>Something is doubtful about the input or the result.</summary>
    void Warn(string text);

    /// <summary>Something has happened that the user should know now, such as the loss of a node.</summary>
    void Notice(string text)
    {
    }

    /// <summary>An iterate stage is about to load its tiles.</summary>
    void BeginSolving(StopRule stop, Tiling tiling)
    {
    }

    /// <summary>A phase other than the rounds has come this far, from 0 to 1.</summary>
    void Advance(string phase, double share)
    {
    }

    /// <summary>The scheduler reports the job's status on each tick, and when the nodes change.</summary>
    void NoteStatus(JobStatus status)
    {
    }

    /// <summary>The runtime reports what the nodes' greetings say, a few times a second.</summary>
    void NoteHealth(NodeHealth[] nodes)
    {
    }
}
