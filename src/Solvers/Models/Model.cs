using System.Text.Json.Serialization;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Models;

/// <summary>An energy: a data term and a regulariser that takes it.</summary>
internal sealed record Model(DataTerm Data, Regularizer Regularizer)
{
    public DataTerm Data { get; init => field = Regularizer.Admit(value); } = Regularizer.Admit(Data);

    public Regularizer Regularizer
    {
        get;
        init
        {
            value.Admit(Data);
            field = value;
        }
    } = Regularizer;

    public double Alpha => Regularizer.Alpha;

    /// <summary>Whether every term is a penalty on one distance between the image's voxels or to their data.</summary>
    public bool IsFirstOrderDenoising => Regularizer.IsPairwise && Data.IsPointwise;

    /// <summary>Whether it sums the same few terms around every voxel.</summary>
    public bool HasLocalSums => Data.IsUniform && Regularizer.HasLocalSums;

    /// <summary>Whether the result is each voxel's own fit to its signals.</summary>
    public bool IsVoxelwiseFit => Data.SignalGradients is not null && Alpha == 0;

    /// <summary>l2-TV.</summary>
    public static Model Default(double alpha) =>
        new(new DistanceData(PenaltySpec.Quadratic), new FirstOrder(alpha, PenaltySpec.Linear));

    public Model WithAlpha(double alpha) => this with { Regularizer = Regularizer with { Alpha = alpha } };
}

/// <summary>A model on a grid and a manifold: the function to be minimised, but for the data.</summary>
internal record Objective(Int3 GridSize, Spacing Spacing, ManifoldSpec Manifold, Model Model)
{
    /// <summary>1 along each axis whose ends are neighbours, and 0 along the others.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Int3 Periodic { get; init; }

    [JsonIgnore]
    public Periodicity Periodicity => new(Periodic * GridSize);
}
