using Tessera.Coordinator.Outputs;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Jobs;

namespace Tessera.Coordinator.Batches;

/// <summary>
/// The outputs of a batch. They are reserved before the first slice is solved, and appear after the last.
/// </summary>
internal sealed class BatchOutputs : IDisposable
{
    /// <summary>The names of the files in which a slice's job leaves its edges and its labels.</summary>
    public const string Edges = "edges.npy", Labels = "labels.npy";

    private readonly ImageStack stack;
    private readonly ManifoldImage shown;
    private readonly FileContext context;
    private readonly SideFolder drafts;
    private readonly ArrayWriter result;
    private readonly Action writeResult;
    private readonly ArrayInfo ofJumps;
    private readonly (string Name, ArrayWriter Writer)[] jumps;
    private readonly SideFiles sideFiles;

    /// <param name="spec">The batch's.</param>
    /// <param name="stack">The input.</param>
    /// <param name="shown">The slice that a picture shows.</param>
    /// <param name="context">Where the files are.</param>
    public BatchOutputs(JobSpec spec, ImageStack stack, ManifoldImage shown, FileContext context)
    {
        (this.stack, this.shown, this.context, drafts) = (stack, shown, context, new SideFolder(spec.Target));
        (Reservations reservations, Func<string, Destination> at) = OutputCommitter.Reserve(spec, shown.Paths, context);
        (result, writeResult, Losses) = stack.CreateOutput(at(spec.Target), shown.Codec);
        ofJumps = JumpFiles.InfoOfLabels(shown);
        jumps =
        [
            .. from wanted in new[] { (Name: Edges, Path: spec.Beside.Edges), (Name: Labels, Path: spec.Beside.Labels) }
               where wanted.Path is not null
               select (wanted.Name, stack.Join(ofJumps, (_, _) => []).CreateFile(at(wanted.Path!))),
        ];
        sideFiles = new SideFiles(spec.Beside, context, at);
        reservations.CheckRoom();
    }

    /// <summary>The warnings about what the output does not keep of the input.</summary>
    public string[] Losses { get; }

    public string DraftOf(int slice, string name) => drafts[FormattableString.Invariant($"{slice}-{name}")];

    /// <param name="slices">The results of all.</param>
    /// <param name="fileOf">Where a slice's job has left its edges or its labels.</param>
    public void Commit(SliceResult[] slices, Func<int, string, string> fileOf)
    {
        writeResult();
        foreach ((string name, ArrayWriter writer) in jumps)
        {
            stack.Join(ofJumps, (slice, box) =>
            {
                using ArrayFile? file =
                    slices[slice].Report is null ? null : ArrayFormat.OpenFile(fileOf(slice, name), context);
                return file?.Read(stack.GridRank, box) ?? new double[box.Volume];
            }).WriteTo(writer, context);
        }
    }

    public void Describe(BatchResult batch) => sideFiles.Write(
        () => batch.Slices.SelectMany(
            slice => slice.History.Select(line => FormattableString.Invariant($"{line},{slice.Number}")))
            .Prepend($"{SideFiles.HistoryColumns},slice"),
        batch.ToReport,
        figure =>
        {
            using ManifoldImage restored = stack.OpenResult(shown);
            string name = stack.Slicing.NameOf(shown.Options.Slice!.Value);
            figure.Draw(
                [Panel.Of($"Before, {name}", shown), Panel.Of("After", restored)],
                new FigureOptions(),
                context.Cancellation);
        });

    public void Dispose()
    {
        foreach (IDisposable file in (IDisposable[])[result, sideFiles, drafts, .. jumps.Select(one => one.Writer)])
            file.Dispose();
    }
}
