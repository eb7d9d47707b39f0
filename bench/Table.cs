namespace Tessera.Bench;

/// <summary>A Markdown table, printed row by row as the figures come in.</summary>
internal sealed class Table
{
    public Table(string title, params string[] columns)
    {
        Console.WriteLine($"\n{title}\n");
        Row(columns);
        Console.WriteLine($"|{string.Concat(columns.Select(_ => "---|"))}");
    }

    public TextWriter Writer { get; } = Console.Out;

    public void Row(params string[] cells) => Writer.WriteLine($"| {string.Join(" | ", cells)} |");
}
