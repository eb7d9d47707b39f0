using System.Text.Json;
using Tessera.Cli;

namespace Tessera.Bench;

/// <summary>
/// Runs many command lines in one process, for the tests that try thousands of files. Each line of the input is a JSON
/// list of arguments, and is answered by a JSON list of the exit code and all that the command printed.
/// </summary>
internal static class CommandServer
{
    public const string Name = "commands";

    public static async Task Serve(CancellationToken cancellation)
    {
        while (await Console.In.ReadLineAsync(cancellation).ConfigureAwait(false) is { } line)
        {
            using var printed = new StringWriter();
            TextWriter both = TextWriter.Synchronized(printed);
            string[] arguments = JsonSerializer.Deserialize<string[]>(line)!;
            int code = await App.RunAsync(arguments, new Terminal(both, both), cancellation).ConfigureAwait(false);
            Console.WriteLine(JsonSerializer.Serialize<object[]>([code, printed.ToString()]));
        }
    }
}
