using Tessera.Solvers;

namespace Tessera.Imaging.Arrays;

/// <summary>What the user says about which numbers of a file to read.</summary>
internal sealed record Reading
{
    private const int NamesListed = 12;

    /// <summary>Of a container: an array's name, or a page's number.</summary>
    public string? Dataset { get; init; }

    /// <summary>Of a table: names, or numbers from 1.</summary>
    public IReadOnlyList<string> Columns { get; init; } = [];

    /// <summary>A number or, in a table, any text.</summary>
    public string? NoData { get; init; }

    /// <summary>
    /// Whether a value has several numbers, so that an axis which is named for them belongs behind the grid.
    /// </summary>
    public bool HasComponents { get; init; }

    /// <summary>Whether the values are degrees, so that a table may give them as points of the compass.</summary>
    public bool IsInDegrees { get; init; }

    /// <summary>Whether only zero and not zero matter.</summary>
    public bool IsMask { get; init; }

    /// <summary>
    /// Whether to take the stored numbers as they are, without scales, masks and codes for missing values. A job that
    /// resumes from an early checkpoint does, so that it goes on with the numbers that it began with.
    /// </summary>
    public bool IsLiteral { get; init; }

    /// <summary>The array that is named, or else the only one.</summary>
    /// <param name="path">The container.</param>
    /// <param name="all">Its arrays.</param>
    /// <param name="images">Those that are not merely the coordinates of others.</param>
    public string Choose(string path, IReadOnlyList<string> all, Func<IReadOnlyList<string>> images)
    {
        string? wanted = Dataset?.Trim('/');
        if (wanted is not null && all.Contains(wanted))
            return wanted;
        IReadOnlyList<string> offered = images() is [_, ..] some ? some : all;
        if (wanted is null && offered is [var only])
            return only;
        string names = string.Join(", ", offered.Take(NamesListed + 1).Select((name, i) => i < NamesListed ? name.ReplaceLineEndings(" ") : "…"));
        throw new InputException(offered is [] ? $"{path} holds no array. Check what was saved."
            : $"{path} has {(wanted is null ? "" : $"no array '{wanted}', but ")}the arrays {names}.\n"
                + $"Choose one with {Setting.Dataset.Mention("NAME")}, or for a mask or weights as FILE/NAME.");
    }
}
