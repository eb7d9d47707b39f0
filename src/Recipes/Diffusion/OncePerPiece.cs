using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Does some work on each piece of an image when that piece is first needed, on whichever thread needs it.
/// </summary>
/// <param name="pieces">How the image is cut.</param>
/// <param name="work">Takes a piece's number. If it throws, the next thread that needs the piece tries again.</param>
internal sealed class OncePerPiece(Tiling pieces, Action<int> work)
{
    private readonly Lock?[] gates = new Lock?[pieces.Count];
    private readonly bool[] isDone = new bool[pieces.Count];

    /// <summary>
    /// Returns when all pieces that overlap the box are done. It takes those that are free before it waits for any, so
    /// threads that need the same pieces share them.
    /// </summary>
    public void Cover(Box box)
    {
        List<int> needed = pieces.Overlapping(box);
        foreach (int piece in needed)
            Do(piece, TimeSpan.Zero);
        foreach (int piece in needed)
            Do(piece, Timeout.InfiniteTimeSpan);
    }

    private void Do(int piece, TimeSpan longestWait)
    {
        if (Volatile.Read(ref isDone[piece]))
            return;
        Lock gate = LazyInitializer.EnsureInitialized(ref gates[piece], () => new Lock());
        if (!gate.TryEnter(longestWait))
            return;
        try
        {
            if (!isDone[piece])
                work(piece);
            Volatile.Write(ref isDone[piece], true);
        }
        finally
        {
            gate.Exit();
        }
    }
}
