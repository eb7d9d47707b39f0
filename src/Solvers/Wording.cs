using System.Text.Json;

namespace Tessera.Solvers;

/// <summary>A front end's words for the settings that a text names through <see cref="Mentions"/>.</summary>
internal abstract class Wording
{
    /// <summary>Names each setting as the code does, for a text that has not passed through a front end.</summary>
    public static Wording Plain { get; } = new PlainWording();

    public string Render(string text) => Mentions.Replace(text, (setting, value) =>
        setting is not { } named ? Quote(value ?? "") : value is null ? Name(named) : Name(named, value));

    /// <summary>Returns the words of a setting's name in lower case, with a separator between them.</summary>
    protected static string Words(Setting setting, char separator) =>
        JsonNamingPolicy.SnakeCaseLower.ConvertName(setting.ToString()).Replace('_', separator);

    protected abstract string Name(Setting setting);

    protected virtual string Name(Setting setting, string value) => $"{Name(setting)} {Quote(value)}";

    protected virtual string Quote(string value) => $"\"{value}\"";

    private sealed class PlainWording : Wording
    {
        protected override string Name(Setting setting) => setting.ToString();
    }
}
