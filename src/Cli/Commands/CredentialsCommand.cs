using System.CommandLine;
using Tessera.Imaging.Storage;
using Tessera.Node.Clustering;

namespace Tessera.Cli.Commands;

internal sealed class CredentialsCommand : Command
{
    public CredentialsCommand(Terminal terminal)
        : base("credentials", "Make the certificate and key that a cluster's processes share.")
    {
        var folder = new Argument<string>("DIR") { Description = "Where to put them, readable by their owner only." };
        Add(folder);
        SetAction(parsed =>
        {
            Credentials.Create(RealPath.ForOpening(parsed.GetRequiredValue(folder)));
            terminal.Print($"Copy {parsed.GetValue(folder)} to every host, and give it to each process with --credentials.");
        });
    }
}
