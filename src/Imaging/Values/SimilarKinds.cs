using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>
/// Recognises values that are of another kind than the user has said, and names the way to read them.
/// </summary>
internal static class SimilarKinds
{
    /// <summary>An axis this short holds components rather than voxels.</summary>
    public const int FewComponents = 4;

    public const string AboutPoses =
        "Poses hold a translation too. Save their 3x3 rotations or their quaternions alone.";

    /// <summary>
    /// Refuses rows of 4 that are poses: a rotation's rows, each with a part of the translation behind it.
    /// </summary>
    public static void RefusePoses(MaskedArray quaternions)
    {
        ArrayInfo info = quaternions.File.Info;
        if (info is not { GridRank: null, Shape: [_, .., 3 or 4, 4] } || info.Shape.Length != quaternions.GridRank + 1)
            return;
        List<double[]> matrices =
            VoxelSampler.Draw(new MaskedArray(quaternions.File, quaternions.GridRank - 1, null), VoxelCodec.HasData);
        bool IsPose(double[] m) => Quaternions.TryFromMatrix([.. m[..3], .. m[4..7], .. m[8..11]], new double[4]);
        bool IsUnit(double[] row) => Math.Abs(Placement.Length(row) - 1) < 1e-3;
        if (2 * matrices.Count(IsPose) > matrices.Count
            && (info.Shape[^2] == 4 || !matrices.TrueForAll(m => m.Chunk(4).All(IsUnit) && m[3] != 0)))
            throw new InputException(
                $"{quaternions.File.Path} holds {info.Shape[^2]}x4 pose matrices, and no quaternions.\n{AboutPoses}");
    }

    /// <summary>
    /// Eigenvectors have any sign, so many neighbours are nearly opposite, and few are at right angles.
    /// </summary>
    public static string? Signless(MaskedArray vectors, VoxelCodec codec)
    {
        (double[] a, double[] b) = (new double[codec.Manifold.Coordinates], new double[codec.Manifold.Coordinates]);
        List<double> cosines = [];
        foreach ((double[] first, double[] second) in VoxelSampler.DrawNeighbours(vectors))
        {
            if (codec.Decode(first, a) == VoxelKind.Known && codec.Decode(second, b) == VoxelKind.Known)
                cosines.Add(a.Zip(b, (x, y) => x * y).Sum());
        }

        int opposite = cosines.Count(cosine => cosine < -0.8),
            between = cosines.Count(cosine => cosine is > -0.5 and < 0);
        return opposite < Math.Max(8, 0.05 * cosines.Count) || opposite < 2 * between ? null
            : $"{100.0 * opposite / cosines.Count:f0} % of the neighbours in {vectors.File.Path} point the opposite " +
                $"way, as eigenvectors do. If v and −v mean the same, give {Setting.Manifold.Mention("axis")}.";
    }

    /// <summary>
    /// Refuses two bands that are no real and imaginary part: an amplitude and a phase, or two phases.
    /// </summary>
    public static void RefuseOtherBands(string path, List<double[]> voxels)
    {
        bool IsAngle(int band) => voxels.Max(voxel => Math.Abs(voxel[band])) is var largest
            && (largest / Math.PI is > 0.97 and < 1.001
            || largest / Math.Tau is > 0.97 and < 1.001 && !HasBothSigns(band));
        bool HasBothSigns(int band) =>
            voxels.Exists(voxel => voxel[band] < 0) && voxels.Exists(voxel => voxel[band] > 0);
        if (voxels.Count == 0)
            return;

        // The parts of a complex number are of one size, and fill a disc. Two angles fill a square.
        bool isSquare =
            IsAngle(0) && IsAngle(1) && voxels.Exists(voxel => double.Hypot(voxel[0], voxel[1]) > 1.1 * Math.PI);
        if (isSquare || (!HasBothSigns(0) && (IsAngle(1) || !HasBothSigns(1))) || (!HasBothSigns(1) && IsAngle(0)))
        {
            throw new InputException(
                $"The two bands of {path} do not look like the real and the imaginary part of an interferogram.\n" +
                $"If both are phases, give {Setting.Batch.Mention("band")} or {Setting.Manifold.Mention("torus:2")}. " +
                "If one is an amplitude or a coherence, save the phase alone.");
        }
    }

    /// <summary>
    /// The refusal of an array whose first axes, and not its last, have the shape of a value, or null.
    /// </summary>
    public static InputException? ComponentsFirst(string path, ArrayInfo info, string kind, Func<int[], bool> fits) =>
        info is { GridRank: null, Shape: [<= 9 and var first, var second, ..] }
            && info.Shape[^1] > Math.Max(FewComponents, first)
            && (fits([first]) || fits([first, second]))
            ? new InputException(
                $"{path} has the shape {info.ShapeText}, and its last axis does not hold values of {kind}.\n" +
                "The components seem to come first. Move that axis to the end.")
            : null;
}
