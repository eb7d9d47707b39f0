using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Synthetic;

/// <summary>What synth names, and the table of all of them.</summary>
/// <param name="Name">As the user writes it.</param>
/// <param name="UsualGrid">A signal has one axis, and an image two or three.</param>
/// <param name="UsualNoise">The model that is natural for it, at a level that is plain to see.</param>
/// <param name="Build">The clean scene on a grid.</param>
internal sealed record SceneKind(string Name, int[] UsualGrid, Noise UsualNoise, Func<int[], Scene> Build)
{
    private const int Repeats = 20;
    private const double MostVoxels = 1e12;

    private static readonly TensorCodec Matrices = TensorCodec.ForFullMatrices("a synthetic image");
    private static readonly Noise Scanner = new(NoiseModel.Rician, DtiPhantom.UsualNoise);

    public static IReadOnlyList<SceneKind> All { get; } =
    [
        new("dti", [32, 32, 16], Scanner with { DamagedShare = DtiPhantom.UsualDamage }, Phantom),
        new("spd-image", [32, 32], Scanner, Tensors(Patterns.TensorImage)),
        new("spd-blocks", [32, 32], Scanner, Tensors(Patterns.TensorBlocks)),
        new("spd-signal", [128], Scanner, Tensors(Patterns.TensorSignal)),
        new("circle-signal", [500], new(NoiseModel.VonMises, 20), Angles(Patterns.AngleSignal)),
        new("circle-image", [256, 256], new(NoiseModel.VonMises, 10), Angles(Patterns.AngleImage)),
        new("circle-steps", [200], new(NoiseModel.VonMises, 100), Angles(Patterns.AngleSteps)),
        new("circle-blocks", [64, 64], new(NoiseModel.VonMises, 100), Angles(Patterns.AngleBlocks)),
        new("insar", [256, 256], new(NoiseModel.VonMises, 3), Angles(Patterns.Terrain)),
        new("sphere-signal", [256], new(NoiseModel.VonMisesFisher, 50), Directions(Patterns.DirectionSignal)),
        new("sphere-image", [64, 64], new(NoiseModel.VonMisesFisher, 20), Directions(Patterns.DirectionImage)),
        new("sphere-ramps", [64, 64], new(NoiseModel.VonMisesFisher, 20), Directions(Patterns.DirectionRamps)),
        new("so3-signal", [130], new(NoiseModel.MatrixFisher, 75), Rotations(Patterns.RotationSignal)),
        new("so3-image", [32, 32], new(NoiseModel.MatrixFisher, 30), Rotations(Patterns.RotationImage)),
        new("colour", [256, 256], new(NoiseModel.Gaussian, 0.08), Pointwise("lch", new ColourCodec(1), [3], Patterns.Colour)),
        new("grey", [256, 256], new(NoiseModel.Gaussian, 0.1), Pointwise("euclidean", new EuclideanCodec(1), [], place => [Patterns.Grey(place)])),
        new("stack", [128, 128], new(NoiseModel.Gaussian, 0.1),
            Pointwise($"euclidean:{Repeats}", new EuclideanCodec(Repeats), [Repeats], place => [.. Enumerable.Repeat(Patterns.Grey(place), Repeats)])),
    ];

    public static string Names => string.Join(", ", All.Select(kind => kind.Name));

    public static SceneKind Named(string name) => All.FirstOrDefault(kind => kind.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new InputException($"There is no test image named {name}. Use one of {Names}.");

    /// <param name="lengths">One for each axis, one for all, or none for the usual size.</param>
    public Scene Create(params int[] lengths)
    {
        int[] grid = lengths switch { [] => UsualGrid, [int all] => Array.ConvertAll(UsualGrid, _ => all), _ => lengths };
        if (grid.Length > (UsualGrid.Length == 1 ? 1 : 3))
            throw new InputException(
                $"{Setting.Size.Mention()} has {grid.Length} axes, too many for {Name}. "
                + $"Give one like {string.Join('x', UsualGrid)}.");
        if (grid.Aggregate(1.0, (product, length) => product * length) > MostVoxels)
            throw new InputException(
                $"{Setting.Size.Mention(string.Join('x', grid))} has more than {MostVoxels:0e0} voxels. "
                + "Give a smaller one.");
        return Build(grid);
    }

    private static Scene Phantom(int[] grid) => new("spd", Matrices, grid, [3, 3], new DtiPhantom(Scene.SizeOf(grid)).Truth.Read)
    {
        Spacing = Array.ConvertAll(grid, _ => DtiPhantom.VoxelMillimetres),
    };

    private static Func<int[], Scene> Tensors(Func<Place, double[]> tensor) => Pointwise("spd", Matrices, [3, 3], tensor);

    private static Func<int[], Scene> Angles(Func<Place, double> angle) =>
        Pointwise("circle", new AngleCodec(Math.Tau, fromZero: false), [], place => [Math.IEEERemainder(angle(place), Math.Tau)]);

    private static Func<int[], Scene> Directions(Func<Place, double[]> direction) =>
        Pointwise("sphere", new DirectionCodec(new SphereSpec(3)), [3], direction);

    private static Func<int[], Scene> Rotations(Func<Place, double[]> rotation) =>
        Pointwise("so3", new DirectionCodec(new RotationSpec()), [4], rotation);

    private static Func<int[], Scene> Pointwise(string manifold, VoxelCodec codec, int[] value, Func<Place, double[]> point) =>
        grid => new Scene(manifold, codec, grid, value, box =>
        {
            Int3 size = Scene.SizeOf(grid);
            int width = codec.Manifold.Coordinates;
            var points = new double[box.Volume * width];
            foreach (Int3 position in box)
                point(Place.Of(position, size)).CopyTo(points, width * box.IndexOf(position));
            return points;
        });
}
