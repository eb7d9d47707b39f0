using System.Text.Json;
using Tessera.Imaging.Diffusion;

namespace Tessera.Coordinator.Restoring;

/// <summary>The report's fields about a scan and about white matter. They are there only where they apply.</summary>
internal static class DiffusionReport
{
    public static void Write(Outcome outcome, Utf8JsonWriter json)
    {
        if (outcome.Image is DiffusionScan scan)
            WriteScan(scan, outcome.Job.Plan.Remarks, json);
        if (outcome.WhiteMatter is not { Voxels: > 0 } change)
            return;
        json.WriteStartObject("whiteMatter");
        json.WriteNumber("voxels", change.Voxels);
        json.WriteNumber("faBefore", (float)change.Before.Anisotropy);
        json.WriteNumber("faAfter", (float)change.After.Anisotropy);
        json.WriteNumber("mdBefore", (float)change.Before.Diffusivity);
        json.WriteNumber("mdAfter", (float)change.After.Diffusivity);
        json.WriteEndObject();
    }

    private static void WriteScan(DiffusionScan input, long[] remarks, Utf8JsonWriter json)
    {
        Scan scan = input.Scan;
        json.WriteStartObject("scan");
        json.WriteNumber("volumes", scan.Volumes);
        WriteList(json, "leftOut", Enumerable.Range(0, scan.Volumes).Except(scan.Used).Select(volume => (long)volume));
        if (input is FittedScan fitted)
        {
            Report.WriteOptional(json, "noise", fitted.Sigma);
            (long[] outliers, long[] missing) = FittedScan.Unused(remarks);
            WriteList(json, "outliers", outliers);
            WriteList(json, "missing", missing);
            json.WriteStartArray("faultySlices");
            foreach (SliceFault fault in fitted.Faults)
            {
                json.WriteStartObject();
                json.WriteNumber("volume", scan.Used[fault.Image]);
                json.WriteNumber("axis", fault.Axis);
                json.WriteNumber("slice", fault.Slice);
                json.WriteNumber("factor", (float)Math.Exp(fault.Excess));
                json.WriteEndObject();
            }

            json.WriteEndArray();
        }

        json.WriteEndObject();
    }

    private static void WriteList(Utf8JsonWriter json, string name, IEnumerable<long> numbers)
    {
        json.WriteStartArray(name);
        foreach (long number in numbers)
            json.WriteNumberValue(number);
        json.WriteEndArray();
    }
}
