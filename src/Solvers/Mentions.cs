using System.Text.RegularExpressions;

namespace Tessera.Solvers;

/// <summary>
/// Placeholders by which a text names settings, until a <see cref="Wording"/> replaces them. They are delimited by
/// Unicode noncharacters, so they survive concatenation, lists of warnings and the network.
/// </summary>
internal static partial class Mentions
{
    private const char Start = '\uFDD0', Separator = '\uFDD1', End = '\uFDD2';

    public static string Mention(this Setting setting) => $"{Start}{setting}{End}";

    /// <summary>Names a setting together with a value for it.</summary>
    public static string Mention(this Setting setting, string? value) =>
        $"{Start}{setting}{Separator}{WithoutDelimiters(value)}{End}";

    /// <summary>Repeats what the user gave, in the front end's quotation marks.</summary>
    public static string Quoted(string? value) => $"{Start}{Separator}{WithoutDelimiters(value)}{End}";

    /// <summary>Replaces each placeholder with the words for its setting and its value. Either may be absent.</summary>
    public static string Replace(string text, Func<Setting?, string?, string> words) =>
        !text.Contains(Start, StringComparison.Ordinal) ? text : Placeholder().Replace(text, found => words(
            Enum.TryParse(found.Groups["setting"].ValueSpan, out Setting setting) ? setting : null,
            found.Groups["value"] is { Success: true } value ? value.Value : null));

    /// <summary>A file's name may hold any character, and must not end its placeholder early.</summary>
    private static string? WithoutDelimiters(string? value) =>
        value?.Replace(Start, '?').Replace(Separator, '?').Replace(End, '?');

    [GeneratedRegex("\uFDD0(?<setting>[A-Za-z]*)(\uFDD1(?<value>[^\uFDD0-\uFDD2]*))?\uFDD2")]
    private static partial Regex Placeholder();
}
