using System.Text.Json;
using System.Text.Json.Nodes;
using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Checkpoints.Migration;

/// <summary>
/// Converts the checkpoints of earlier releases when they are opened, so that no other code knows an old format.
/// Format 1 had other settings, no recipes and no survey. Its jobs read their files literally, and took every gradient
/// for a unit vector. Its tile files hold doubles, tensors in place of their factors, and two fields that are gone.
/// </summary>
internal static class OldFormats
{
    /// <summary>Returns the content of a manifest as it is written today.</summary>
    public static JsonNode UpgradeManifest(JsonElement content, int version)
    {
        JsonNode current = JsonNode.Parse(content.GetRawText())!;
        if (version == 1)
        {
            JsonNode job = current["job"]!;
            Problem problem = ProblemOfFormat1.Read(content.GetProperty("job").GetProperty("problem"));
            job["problem"] = JsonSerializer.SerializeToNode(problem, ManifestJson.Default.Problem);
            (job["recipe"], job["isLiteral"]) = ("plain", true);
        }

        return current;
    }

    /// <summary>Writes the tile files of an old checkpoint into another folder, as they are written today.</summary>
    /// <exception cref="InvalidDataException">One of them is corrupt.</exception>
    public static Manifest UpgradeTiles(Manifest manifest, IStore store, string from, string to)
    {
        StageGraph graph = Solver.Build(manifest.Job.Problem, VectorWidth.Best);
        SavedTile Upgrade(SavedTile saved)
        {
            using ByteStore file = store.OpenWrite(TileFile.PathOf(to, saved.Index), create: true);
            string? damage = null;
            ulong checksum = TileFile.Write(file, target => damage = TileFile.Read(
                store, from, saved, source => CopyTile(source, target, saved, graph, manifest.Job.Problem.Method)));
            file.Flush();
            return damage is null ? saved with { Checksum = checksum } : throw new InvalidDataException(damage);
        }

        return manifest with { Tiles = Array.ConvertAll(manifest.Tiles, Upgrade), StoredVersion = Manifest.Version };
    }

    private static void CopyTile(Stream source, Stream target, SavedTile saved, StageGraph graph, Method method)
    {
        var present = new byte[saved.Box.Volume];
        source.ReadExactly(present);
        target.Write(present);
        int[] slots = [.. Enumerable.Range(0, present.Count(flag => flag != 0))];
        Field[] state = [.. graph.Fields.Where(field => field.Lifetime == Lifetime.State)];
        foreach (Field field in state)
        {
            using var planes = new Planes(field.Initial, slots.Length, isSingle: false);

            // Primal-dual stored its last move before its duals. The move has their size, and is no longer needed.
            if (method is PrimalDualMethod && field == graph.SolverFields.FirstOrDefault())
                planes.Import(slots, source);
            planes.Import(slots, source);
            if (field == graph.Image)
                graph.Storage.Write(planes.Gather(slots), slots, planes);
            planes.Export(slots, target);
        }

        // The dynamic program ended its files with a second copy of the image.
        source.CopyTo(Stream.Null);
    }
}
