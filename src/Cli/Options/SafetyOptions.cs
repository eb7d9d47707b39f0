using System.CommandLine;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Options;

internal sealed class SafetyOptions : OptionGroup
{
    private readonly Option<string> checkpoint, every;
    private readonly Option<bool> resume;

    public SafetyOptions()
        : base(Topic.Safety)
    {
        checkpoint = Add(
            "--checkpoint", "DIR", "Save the state here. It is fastest in a directory that all nodes share.");
        every = Add("--checkpoint-every", "ITERATIONS", $"How often (default {CheckpointSpec.DefaultInterval}).");
        resume = AddFlag("--resume", "Continue from the last checkpoint, on any number of nodes.");
    }

    public CheckpointSpec? Read(ParseResult parsed)
    {
        int? interval = parsed.Whole(every, 1);
        if (parsed.GetValue(checkpoint) is { } directory)
            return new CheckpointSpec(directory, interval ?? CheckpointSpec.DefaultInterval, parsed.GetValue(resume));
        return interval is null && !parsed.GetValue(resume)
            ? null
            : throw new InputException($"{(interval is null ? resume.Name : every.Name)} needs --checkpoint DIR.");
    }
}
