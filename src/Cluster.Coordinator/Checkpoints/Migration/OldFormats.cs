using System.Text.Json;
using System.Text.Json.Nodes;
using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Checkpoints.Migration;

/// <summary>Formats 1 and 2 have a file for each tile, which holds what is now a section of a node's file.</summary>
internal sealed record OldTileFile(int Index, Box Box, ulong Checksum);

internal sealed record OldFiles(int Version, OldTileFile[] Tiles);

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
        current["files"] ??= new JsonArray();
        if (version == 1)
        {
            JsonNode job = current["job"]!;
            Problem problem = ProblemOfFormat1.Read(content.GetProperty("job").GetProperty("problem"));
            job["problem"] = JsonSerializer.SerializeToNode(problem, ManifestJson.Default.Problem);
            (job["recipe"], job["isLiteral"]) = ("plain", true);
        }

        return current;
    }

    /// <summary>Returns the files that an old manifest lists, or null if the manifest is of today's format.</summary>
    public static OldFiles? FilesOf(JsonElement content, int version) => version == Manifest.Version
        ? null
        : new(version, content.GetProperty("tiles").Deserialize(ManifestJson.Default.OldTileFileArray)!);

    /// <summary>Copies the tile files of an old checkpoint into one file, as it is written today.</summary>
    /// <exception cref="InvalidDataException">One of them is corrupt.</exception>
    public static Manifest UpgradeFiles(Manifest manifest, IStore store, string folder, string target)
    {
        (Problem problem, (int version, OldTileFile[] tiles)) = (manifest.Job.Problem, manifest.Unconverted!);
        StageGraph? graph = version == 1 ? Solver.Build(problem, VectorWidth.Best) : null;
        using ByteStore file = store.OpenWrite(target, create: true);
        TileSection Upgrade(OldTileFile old)
        {
            string path = Path.Combine(folder, FormattableString.Invariant($"tile-{old.Index}.bin"));
            var whole = new TileSection(old.Box, Offset: 0, Length: long.MaxValue, old.Checksum);
            string? damage = null;
            TileSection section = TileSection.Write(file, old.Box, file.Length, to => damage = whole.Read(
                store,
                path,
                graph is null ? from => from.CopyTo(to) : from => CopyTile(from, to, old, graph, problem.Method)));
            return damage is null ? section : throw new InvalidDataException(damage);
        }

        return manifest with
        {
            Files = [FileIndex.Append(file, target, Array.ConvertAll(tiles, Upgrade))],
            Unconverted = null,
        };
    }

    private static void CopyTile(Stream source, Stream target, OldTileFile saved, StageGraph graph, Method method)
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
