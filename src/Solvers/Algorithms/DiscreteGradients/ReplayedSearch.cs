namespace Tessera.Solvers.Algorithms;

/// <summary>
/// One lane's root search. The root finder calls its function, but all lanes must be evaluated together. So the search is run again
/// from the start on the answers so far, until it asks for a step that has none yet. The reruns cost less than the evaluations.
/// </summary>
internal sealed class ReplayedSearch
{
    private readonly List<(double Step, double Change)> answers = new(64);
    private readonly ItohAbe search;
    private double tau, length;

    public ReplayedSearch() => search = new ItohAbe(Recall);

    public bool IsOpen { get; private set; }

    /// <summary>While it is open, the step to be evaluated; then the result.</summary>
    public double Step { get; private set; }

    /// <summary>A length of 0 means that the voxel stays.</summary>
    public void Begin(double timeStep, double scale)
    {
        (tau, length, IsOpen, Step) = (timeStep, scale, false, 0);
        answers.Clear();
        if (scale > 0)
            Replay();
    }

    public void Answer(double change)
    {
        answers.Add((Step, change));
        Replay();
    }

    private void Replay()
    {
        IsOpen = false;
        double root = search.Solve(tau, length);
        Step = IsOpen ? Step : root;
    }

    private double Recall(double step)
    {
        foreach ((double asked, double change) in answers)
        {
            if (asked.Equals(step))
                return change;
        }

        if (!IsOpen)
            (IsOpen, Step) = (true, step);

        // This makes the step a root, which ends the rerun soon.
        return -step * step / tau;
    }
}
