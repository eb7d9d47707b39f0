using System.CommandLine;
using System.Globalization;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Runtimes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Options;

internal sealed class FaultOptions : OptionGroup
{
    private const string RandomPrefix = "random:";

    /// <summary>Few jobs that stop by their tolerance end before this iteration.</summary>
    private const int ShortRun = 40;

    private readonly Option<string> inject;

    public FaultOptions()
        : base(Topic.Where) => inject = Add(
            "--inject", "FAULT@ITERATION,…", $"Disturb the local nodes: {string.Join(", ", PlannedFault.Kinds)}. Or random:SEED.");

    public PlannedFault[] Read(ParseResult parsed, JobSpec job, Terminal terminal)
    {
        if (parsed.GetValue(inject) is not { } text)
            return [];
        string[] possible =
            [.. PlannedFault.Kinds.Where(kind => kind == Fault.Corrupt
                ? job.Checkpoints is not null
                : kind != PlannedFault.Freeze || !OperatingSystem.IsWindows())];
        if (text.StartsWith(RandomPrefix, StringComparison.OrdinalIgnoreCase)
            && int.TryParse(text[RandomPrefix.Length..], NumberStyles.None, CultureInfo.InvariantCulture, out int seed))
        {
            int cap = job.Iterations ?? ShortRun;
            string[] survivable = [.. possible.Except([PlannedFault.KillCoordinator])];
            PlannedFault[] drawn =
                PlannedFault.Draw(seed, survivable, job.Tolerance == 0 ? cap : Math.Min(cap, ShortRun));
            terminal.Tell($"To replay these faults: --inject {string.Join<PlannedFault>(',', drawn)}");
            return drawn;
        }

        string expected = $"random:SEED, or a list such as kill@100,join@200 of {string.Join(", ", PlannedFault.Kinds)}";
        PlannedFault[] faults = [.. text.Split(',').Select(part => PlannedFault.Parse(part) ?? throw OptionValues.Bad(inject, part, expected))];
        return Array.Find(faults, fault => !possible.Contains(fault.Kind)) is { } odd
            ? throw new InputException($"--inject {odd} needs {(odd.Kind == Fault.Corrupt ? "--checkpoint DIR" : "signals, which Windows lacks")}.")
            : faults;
    }
}
