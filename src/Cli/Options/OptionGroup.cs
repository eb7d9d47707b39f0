using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Cli.Options;

/// <summary>The headings of the help, in its order.</summary>
internal enum Topic
{
    Input,
    Model,
    Solver,
    Where,
    Safety,
    Output,
}

/// <summary>An option that the help lists under a heading.</summary>
internal interface IHasTopic
{
    Topic Topic { get; }
}

/// <summary>Options that belong together. Their values stay text until they are read, so every complaint names the option and what it takes.</summary>
internal abstract class OptionGroup(Topic topic)
{
    private readonly List<Option> options = [];

    public IReadOnlyList<Option> Options => options;

    protected Option<string> Add(string name, string value, string description, Topic? under = null) =>
        Keep(new Member<string>(name, under ?? topic) { HelpName = value, Description = description });

    protected Option<string[]> AddList(string name, string value, string description) =>
        Keep(new Member<string[]>(name, topic) { HelpName = value, Description = description });

    protected Option<bool> AddFlag(string name, string description) =>
        Keep(new Member<bool>(name, topic) { Description = description, Arity = ArgumentArity.Zero });

    private Option<TValue> Keep<TValue>(Option<TValue> option)
    {
        options.Add(option);
        return option;
    }

    private sealed class Member<TValue>(string name, Topic topic) : Option<TValue>(name), IHasTopic
    {
        public Topic Topic => topic;
    }
}

/// <summary>Reads option values, the same in every locale. An option that was not given reads as null.</summary>
internal static class OptionValues
{
    public const string Verbose = "--verbose";

    public static bool IsVerbose(this ParseResult parsed) => parsed.Tokens.Any(token => token.Value == Verbose);

    /// <summary>The words of the line that may name a file to read or to write.</summary>
    public static IEnumerable<string> NamedFiles(this ParseResult parsed, Option except) =>
        parsed.CommandResult.Children
            .Where(result => result is not OptionResult { Option: var one } || (one != except && NamesFile(one)))
            .SelectMany(result => result.Tokens.Select(token => token.Value));

    public static double? Number(this ParseResult parsed, Option<string> option, Func<double, bool> allowed, string expected) =>
        parsed.GetValue(option) is not { } text ? null : ToNumber(text) is { } value && allowed(value) ? value : throw Bad(option, text, expected);

    public static double? Positive(this ParseResult parsed, Option<string> option) => parsed.Number(option, x => x > 0, "a number above 0");

    public static double? NonNegative(this ParseResult parsed, Option<string> option) => parsed.Number(option, x => x >= 0, "a number, 0 or more");

    public static int? Whole(this ParseResult parsed, Option<string> option, int least, int most = int.MaxValue) => (int?)parsed.Number(
        option, x => x >= least && x <= most && double.IsInteger(x),
            $"a whole number{(most == int.MaxValue ? $", {least} or more" : $" from {least} to {most}")}");

    public static double[]? PositiveList(this ParseResult parsed, Option<string> option, char separator, string expected) =>
        parsed.List(option, separator, x => x > 0, expected);

    public static double[]? List(
        this ParseResult parsed, Option<string> option, char separator, Func<double, bool> allowed, string expected) =>
        parsed.GetValue(option) is not { } text ? null
        : [.. text.Split(separator)
            .Select(part => ToNumber(part) is { } value && allowed(value) ? value : throw Bad(option, text, expected))];

    /// <summary>One length per axis, or one for all.</summary>
    public static Int3? Size(this ParseResult parsed, Option<string> option)
    {
        const string expected = "up to three whole numbers, such as 64x64x64";
        return parsed.PositiveList(option, 'x', expected) switch
        {
            null => null,
            { } lengths when lengths.Length > 3 || !lengths.All(double.IsInteger) => throw Bad(option, parsed.GetValue(option), expected),
            [double all] => (int)all * Int3.One,
            { } lengths => new Int3((int)lengths[0], (int)lengths[1], lengths.Length > 2 ? (int)lengths[2] : int.MaxValue),
        };
    }

    public static TValue? Choice<TValue>(this ParseResult parsed, Option<string> option, params (string Name, TValue Value)[] choices)
    {
        if (parsed.GetValue(option) is not { } text)
            return default;
        int index = Array.FindIndex(choices, choice => choice.Name.Equals(text, StringComparison.OrdinalIgnoreCase));
        return index >= 0 ? choices[index].Value : throw Bad(option, text, $"one of {string.Join(", ", choices.Select(choice => choice.Name))}");
    }

    public static double? ToNumber(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value) ? value : null;

    public static InputException Bad(Option option, string? text, string expected) =>
        new(Refusal.BadValue.Describe(option.Name, text, expected));

    private static bool NamesFile(Option option) =>
        option.HelpName is { } value && (value == "KERNEL" || value.Contains("FILE", StringComparison.Ordinal));
}
