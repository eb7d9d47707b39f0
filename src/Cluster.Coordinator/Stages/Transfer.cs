using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Stages;

/// <summary>The tiles that move from one node to another, by their former addresses.</summary>
internal sealed record Transfer(int From, int To, Peer[] Tiles)
{
    public static Transfer[] Between(TileMap before, TileMap after) =>
    [
        .. Enumerable.Range(0, before.Tiles.Length)
            .Where(i => before.Tiles[i].Node != after.Tiles[i].Node)
            .GroupBy(i => (From: before.Tiles[i].Node, To: after.Tiles[i].Node), i => before.Tiles[i])
            .Select(pair => new Transfer(pair.Key.From, pair.Key.To, [.. pair])),
    ];

    /// <summary>
    /// Runs transfers side by side. A moving tile is in memory twice, so a node takes part in only one at a time.
    /// </summary>
    public static void CarryOut(Transfer[] transfers, Problem problem, Epoch epoch)
    {
        (List<Transfer> due, Dictionary<int, Transfer> running) = ([.. transfers], []);
        (double all, int moved) = (transfers.Sum(transfer => transfer.Tiles.Length), 0);
        for (int done = 0; done < transfers.Length; done++)
        {
            due.RemoveAll(transfer =>
            {
                if (running.ContainsKey(transfer.From) || !running.TryAdd(transfer.To, transfer))
                    return false;
                running[transfer.From] = transfer;
                epoch.Send(transfer.To, new AdoptTiles(problem, transfer.Tiles));
                return true;
            });
            Transfer ended = running[epoch.Next().Node];
            _ = (running.Remove(ended.From), running.Remove(ended.To));
            epoch.Scheduler.Observer.Advance("moving tiles", (moved += ended.Tiles.Length) / all);
        }
    }
}
