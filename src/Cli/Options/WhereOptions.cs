using System.CommandLine;
using Tessera.Solvers.Grids;

namespace Tessera.Cli.Options;

internal sealed class WhereOptions : OptionGroup
{
    private const int MostThreads = 4096;

    private readonly Option<string> threads, tile;

    public WhereOptions()
    {
        threads = Add("--threads", "N", "Compute threads per process (default: one per core).");
        tile = Add("--tile", "AxBxC", "Tile size in the file's axis order. It never changes the result.");
    }

    public int ReadThreads(ParseResult parsed) => parsed.Whole(threads, 1, MostThreads) ?? Environment.ProcessorCount;

    public Int3? ReadTileSize(ParseResult parsed) => parsed.Size(tile);
}
