namespace Tessera.Solvers.Tiles;

/// <summary>A stage reads this field at the members of these groups, so the values that other tiles own must be fetched first.</summary>
internal readonly record struct Halo(Field Field, Sites Sites);

/// <summary>A local piece of an algorithm: it runs on a tile as soon as the halos that it reads have arrived.</summary>
internal sealed record Stage(Halo[] Reads, Action<Tile, Step, HaloExchange> Run)
{
    /// <summary>If it is set, the stage waits for these tiles in place of halos, and reads their data itself.</summary>
    public Func<Tile, HaloExchange, int[]>? Senders { get; init; }
}

/// <summary>The lists of stages that every algorithm has.</summary>
internal enum Routine : byte
{
    /// <summary>Spreads first guesses one voxel further into the holes.</summary>
    Guess,

    /// <summary>Sets up the algorithm's state from the image.</summary>
    Start,

    /// <summary>
    /// Rebuilds what a checkpoint or a change of precision leaves out, such as the copies that a tile keeps of its neighbours' state.
    /// </summary>
    Resume,

    /// <summary>An iteration of large proximal steps, which choose among the local minima before the solver proper starts.</summary>
    WarmUp,

    Iterate,

    /// <summary>Finds the segments of a piecewise constant image, and gives each one value.</summary>
    Unite,

    /// <summary>Moves each segment one step towards the centre of its data.</summary>
    Centre,

    /// <summary>Adds up the energy.</summary>
    Measure,

    /// <summary>Adds up the energy, and takes the next iteration in the same pass over memory.</summary>
    MeasureAndIterate,

    /// <summary>Turns the last iterate into the result, if they differ. No checkpoint follows it.</summary>
    Finish,

    /// <summary>Adds up how far the result lies from the input.</summary>
    Summarise,
}

/// <param name="Iteration">Its number, from 1.</param>
/// <param name="Size">λ, η or τ.</param>
/// <param name="Roughness">The mean distance between neighbours at the start: the image's own unit of length.</param>
internal readonly record struct Step(int Iteration, double Size, double Roughness = 1);

/// <summary>One run through a routine. A round is a list of passes.</summary>
internal readonly record struct Pass(Routine Routine, Step Step = default);
