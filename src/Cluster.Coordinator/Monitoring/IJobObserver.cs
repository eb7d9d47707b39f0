using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Monitoring;

/// <summary>Receives a job's progress. Several threads may call it, and its texts may mention settings.</summary>
internal interface IJobObserver
{
    void RoundFinished(Measurement measurement);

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

    /// <summary>These nodes have missed several greetings, and may be about to be given up.</summary>
    void NoteSilent(int[] nodes)
    {
    }
}
