using System.Net;

namespace Tessera.Cli.Options;

/// <summary>The command line of a node.</summary>
internal static class NodeLine
{
    public const string CommandName = "node", JoinName = "--join", LocalName = "--started-by-coordinator";

    /// <summary>What starts another process of the same build as this one.</summary>
    public static string[] Program
    {
        get
        {
            string library = typeof(NodeLine).Assembly.Location, host = Environment.ProcessPath ?? "dotnet";
            bool isOwnLauncher = Path.GetFileNameWithoutExtension(host) == Path.GetFileNameWithoutExtension(library);
            return isOwnLauncher ? [host] : [Path.GetFileNameWithoutExtension(host) == "dotnet" ? host : "dotnet", library];
        }
    }

    public static string[] OfLocalNode(IPEndPoint coordinator, string[] options) =>
        [.. Program, CommandName, JoinName, coordinator.ToString(), LocalName, .. options];
}
