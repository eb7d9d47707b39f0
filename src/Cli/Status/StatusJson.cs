using System.Text.Json;
using Tessera.Cli.Output;
using Tessera.Coordinator.Outputs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Cli.Status;

/// <summary>The answer at /status. Programs read it, so its fields are only ever added to.</summary>
internal static class StatusJson
{
    private const int MostPoints = 400, MostCells = 4096;

    public static void Write(JobView view, Stream stream)
    {
        using var json = new Utf8JsonWriter(stream);
        json.WriteStartObject();
        json.WriteString("command", view.Command);
        json.WriteString("input", view.Input);
        json.WriteString("output", view.Output);
        json.WriteString("phase", view.Phase);
        WriteRound(view.Last, json);
        json.WriteNumber("seconds", view.Seconds);
        WriteOptional(json, "secondsLeft", Finite(view.Stand.SecondsLeft));
        json.WriteNumber("recoveries", view.Status.Recoveries);
        WriteList(json, "nodes", view.Nodes(), node =>
        {
            json.WriteString("address", node.Address);
            json.WriteString("state", node.State);
            json.WriteNumber("threads", node.Use.Resources.Threads);
            json.WriteNumber("tiles", node.Tiles);
            WriteOptional(json, "load", node.Load);
        });
        json.WritePropertyName("faults");
        Report.Of(view.Status.Faults).WriteTo(json);
        WriteList(json, "notices", view.Notices, notice =>
        {
            json.WriteNumber("seconds", notice.Seconds);
            json.WriteString("text", notice.Text);
        });
        int stride = view.History.Count / MostPoints + 1;
        WriteList(json, "history", view.History.Where((_, i) => i % stride == 0 || i == view.History.Count - 1), round => WriteRound(round, json));
        if (view.Tiling is { } tiling)
            WriteMap(view, tiling.Layout.Size, json);
        json.WriteEndObject();
    }

    private static double? Finite(double? value) => value is { } number && double.IsFinite(number) ? number : null;

    private static void WriteOptional(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number)
            json.WriteNumber(name, number);
        else
            json.WriteNull(name);
    }

    private static void WriteRound(Measurement? round, Utf8JsonWriter json)
    {
        json.WriteNumber("iteration", round?.Iteration ?? 0);
        WriteOptional(json, "energy", Finite(round?.Energy));
        WriteOptional(json, "gap", Finite(round?.Gap));
    }

    private static void WriteList<TItem>(Utf8JsonWriter json, string name, IEnumerable<TItem> items, Action<TItem> writeFields)
    {
        json.WriteStartArray(name);
        foreach (TItem item in items)
        {
            json.WriteStartObject();
            writeFields(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    /// <summary>
    /// For each cell in raster order, its place in `nodes`: −1 if its node is lost, null if it is empty. A cell is a tile, or several if they are many.
    /// </summary>
    private static void WriteMap(JobView view, Int3 layout, Utf8JsonWriter json)
    {
        int step = 1;
        Int3 Cells() => (layout + (step - 1) * Int3.One) / (step * Int3.One);
        while (Cells().Volume > MostCells)
            step++;
        (Box cells, var hosts) = (Box.Of(Cells()), new int?[Cells().Volume]);
        var places = view.Status.Nodes.Index().ToDictionary(node => node.Item.Use.Resources.Id, node => node.Index);
        foreach ((int tile, int node, _, _) in view.Status.Tiles)
            hosts[cells.IndexOf(Box.Of(layout).PositionOf(tile) / (step * Int3.One))] = places.GetValueOrDefault(node, -1);
        json.WriteStartObject("map");
        json.WriteStartArray("shape");
        for (int axis = 0; axis < 3; axis++)
            json.WriteNumberValue(cells.Size[axis]);
        json.WriteEndArray();
        json.WriteStartArray("nodes");
        foreach (int? host in hosts)
        {
            if (host is { } place)
                json.WriteNumberValue(place);
            else
                json.WriteNullValue();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }
}
