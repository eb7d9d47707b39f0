using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Explicit steps on the data term, and proximal steps on the regulariser: algorithms (46), (49) and (50) of Storath and Weinmann,
/// "Variational regularization of inverse problems for manifold-valued data". Atoms of one colour are taken together.
/// </summary>
internal static class ForwardBackward
{
    /// <summary>One gradient step for the whole data term.</summary>
    public static void DeclareJacobi<T>(Energy<T> energy, Manifold<T> manifold, Blueprint blueprint) where T : unmanaged, ILanes<T>
    {
        ExpressionTerm<T>[] atoms = [.. energy.DataTerms.Cast<ExpressionTerm<T>>()];
        Dictionary<Field, Field> sums = atoms[0].Variables.Select(variable => variable.Field).Distinct()
            .ToDictionary(field => field, _ => blueprint.Declare(new double[manifold.TangentSize]));
        (Sites voxels, Geodesic<T> geodesic) = (blueprint.Declare(Stencil.Voxels()), manifold.NewGeodesic());
        (Block<T>[] points, Block<T> sum) = (energy.Points, manifold.NewTangents());
        void AddGradients(ExpressionTerm<T> atom, Batch<T> batch, double size)
        {
            atom.Load(batch, points);
            atom.Differentiate(batch, points, size);
            for (int i = 0; i < atom.Variables.Length; i++)
            {
                (Field field, int member) = atom.Variables[i];
                batch.Load(sums[field], sum, member);
                sum.Add(atom.GradientOf(i));
                batch.Store(sums[field], sum, member);
            }
        }

        void Descend(Batch<T> batch, Field field, double size)
        {
            batch.Load(field, points[0]);
            batch.Load(sums[field], sum);
            geodesic.Shoot(points[0], sum);
            geodesic.PointAt(-size, points[0]);
            batch.Store(field, points[0]);
            sum.Fill(0);
            batch.Store(sums[field], sum);
        }

        blueprint.AddStage(Routine.Iterate, [.. atoms.SelectMany(atom => atom.Halos)], (tile, step) =>
        {
            foreach (ExpressionTerm<T> atom in atoms)
                foreach (Batch<T> batch in tile.Batches<T>(atom.Sites))
                    AddGradients(atom, batch, step.Size);
            foreach (Field field in sums.Keys)
                foreach (Batch<T> batch in tile.Batches<T>(voxels))
                    Descend(batch, field, step.Size);
        });
        DeclareBackward(energy, blueprint);
    }

    /// <summary>Each atom of the data term in turn follows its own gradient flow.</summary>
    public static void DeclareTrajectories<T>(Energy<T> energy, Blueprint blueprint) where T : unmanaged, ILanes<T>
    {
        foreach (ExpressionTerm<T> atom in energy.DataTerms.Cast<ExpressionTerm<T>>())
        {
            blueprint.AddStage(Routine.Iterate, [.. atom.Halos], (tile, step) =>
            {
                foreach (Batch<T> batch in tile.Batches<T>(atom.Sites))
                {
                    atom.Load(batch, energy.Points);
                    atom.FollowTrajectory(batch, energy.Points, step.Size);
                    atom.Store(batch, energy.Points);
                }
            });
        }

        DeclareBackward(energy, blueprint);
    }

    private static void DeclareBackward<T>(Energy<T> energy, Blueprint blueprint) where T : unmanaged, ILanes<T>
    {
        foreach (Term<T> term in energy.Terms.Except(energy.DataTerms))
            CyclicProximalPoint.AddProx(blueprint, term, energy.Points, stretch: 1);
    }
}
