using System.CommandLine;

namespace Tessera.Cli.Options;

/// <summary>
/// Marks a run that `scale` has started, and gives the share of the image that it solves. Such a run uses no more nodes
/// and threads than its line names.
/// </summary>
internal sealed class TrialOption : Option<string>
{
    public const string Flag = "--started-by-scale";

    public TrialOption()
        : base(Flag) => Hidden = true;

    public static bool IsOn(ParseResult parsed) => parsed.GetResult(Flag) is not null;

    public double ReadShare(ParseResult parsed) => parsed.Number(this, share => share is > 0 and <= 1, "a share from 0 to 1") ?? 1;
}
