using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Solvers.Algorithms;

namespace Tessera.Node.Entities;

/// <summary>
/// A request from an executor to one of its node's tiles, where the request to the whole node will not do. It never
/// leaves the process. The tile gives the same kind of answer as the node.
/// </summary>
internal abstract record TileRequest : Message;

internal sealed record AssignTile(AssignTiles Placement, TileAssignment Own, HaloPlan Halos) : TileRequest;

internal sealed record RestoreTile(IStore Store, List<(string Path, TileSection Section)> Sections) : TileRequest;

internal sealed record RunTileRound(RunRound Round, CheckpointWriter? Checkpoint) : TileRequest;

internal sealed record AdoptTile(Problem Problem, TileState State) : TileRequest;
