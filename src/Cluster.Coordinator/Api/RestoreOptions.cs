namespace Tessera;

/// <summary>
/// Settings for <see cref="Restorer"/>. Each is that of the command-line option with its name, and null means its
/// default.
/// </summary>
public sealed record RestoreOptions
{
    /// <summary>What the values are, such as "spd" or "circle". A file may show that itself.</summary>
    public string? Manifold { get; init; }

    /// <summary>The order of a tensor's entries: fsl, lower or mrtrix.</summary>
    public string? TensorOrder { get; init; }

    /// <summary>The array in a file that has several.</summary>
    public string? Dataset { get; init; }

    /// <summary>A value that marks missing data.</summary>
    public double? NoData { get; init; }

    /// <summary>Whether angles are in degrees.</summary>
    public bool Degrees { get; init; }

    /// <summary>One turn in the unit of the angles, if that is neither radians nor degrees.</summary>
    public double? Period { get; init; }

    /// <summary>The axes whose slices are restored one by one, by their names or by their numbers from 1.</summary>
    public IReadOnlyList<string>? Batch { get; init; }

    /// <summary>The axes whose ends are neighbours, by their names or by their numbers from 1.</summary>
    public IReadOnlyList<string>? Periodic { get; init; }

    /// <summary>The voxel spacing along each axis of the grid.</summary>
    public IReadOnlyList<double>? Spacing { get; init; }

    /// <summary>Only voxels where it is not zero take part. "auto" finds a brain.</summary>
    public ImageData? Mask { get; init; }

    /// <summary>Voxels where it is not zero are inpainted. "all" takes every voxel without data.</summary>
    public ImageData? Fill { get; init; }

    /// <summary>A factor on the data term for each voxel.</summary>
    public ImageData? Weights { get; init; }

    /// <summary>
    /// auto, plain, dti, insar or photo. auto is plain once a setting of the model or a solver is given.
    /// </summary>
    public string? Recipe { get; init; }

    /// <summary>The weight of the regulariser. By default it is chosen from the data.</summary>
    public double? Alpha { get; init; }

    /// <summary>The weight of the regulariser's second term.</summary>
    public double? Beta { get; init; }

    /// <summary>The data term: l2, l1, huber, cosine, or an exponent.</summary>
    public string? Data { get; init; }

    /// <summary>The regulariser, such as tv, tv2, tgv or potts.</summary>
    public string? Regularizer { get; init; }

    /// <summary>The exponent of mumford-shah or wavelet-l1.</summary>
    public double? Exponent { get; init; }

    /// <summary>Whether a voxel's differences share one penalty.</summary>
    public bool Isotropic { get; init; }

    /// <summary>Whether diagonal neighbours are joined too.</summary>
    public bool Diagonals { get; init; }

    /// <summary>The solver, such as primal-dual or cppa.</summary>
    public string? Solver { get; init; }

    /// <summary>The most iterations to take.</summary>
    public int? Iterations { get; init; }

    /// <summary>How close the energy is to come to its minimum, relatively.</summary>
    public double? Tolerance { get; init; }

    /// <summary>Compute threads of this process; by default, one per core.</summary>
    public int? Threads { get; init; }

    /// <summary>The bytes that a process may hold. Tiles beyond that spill to disk.</summary>
    public long? Memory { get; init; }

    /// <summary>An existing folder for spilled tiles, and for arrays on their way to the job.</summary>
    public string? Scratch { get; init; }

    /// <summary>The folder in which the state is saved. Cancelling saves it too.</summary>
    public string? Checkpoint { get; init; }

    /// <summary>Iterations between checkpoints.</summary>
    public int? CheckpointEvery { get; init; }

    /// <summary>Whether to go on from the last checkpoint.</summary>
    public bool Resume { get; init; }

    /// <summary>The cluster whose nodes do the work. Without it, this process does.</summary>
    public ClusterOptions? Cluster { get; init; }

    /// <summary>A prefix for maps of tensors, such as their FA.</summary>
    public string? Maps { get; init; }
}
