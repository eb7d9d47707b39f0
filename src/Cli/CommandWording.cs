using Tessera.Solvers;

namespace Tessera.Cli;

/// <summary>Names settings by the command's options.</summary>
internal sealed class CommandWording : Wording
{
    public static CommandWording Instance { get; } = new();

    public static string OptionOf(Setting setting) => setting switch
    {
        Setting.NoData => "--nodata",
        Setting.ConvertTo => "convert --to",
        _ => $"--{Words(setting, '-')}",
    };

    protected override string Name(Setting setting) => OptionOf(setting);

    protected override string Name(Setting setting, string value) => $"{Name(setting)} {value}";

    protected override string Quote(string value) => $"'{value}'";
}
