using Tessera.Coordinator.Errands;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Coordinator.Restoring;

/// <summary>The files of --maps. They are checked before solving, and made from the result as it was written.</summary>
internal sealed class MapFiles
{
    private readonly string prefix;
    private readonly string[] names;

    public MapFiles(string prefix, IRestorable input, string?[] otherFiles)
    {
        if (input.Manifold.MatrixSize != 3)
            throw new InputException($"--maps is for 3x3 tensors, and {input.Paths[0]} holds none. Leave it out.");
        (this.prefix, names) = (prefix, Array.ConvertAll(ResultMap.AllFor(input), map => map.Name));
        foreach (string name in names)
            AtomicFile.Reserve(ResultMap.PathOf(prefix, name), otherFiles).Dispose();
    }

    /// <summary>For the summary.</summary>
    public string Description => $"{ResultMap.PathOf(prefix, "*")}: {string.Join(", ", names)}";

    public void Write(Crew crew, WrittenResult result) =>
        new MapSet(result, Path.Combine(Environment.CurrentDirectory, prefix)).Write(crew);
}
