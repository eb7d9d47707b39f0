using System.Collections.Concurrent;
using Tessera.Coordinator.Monitoring;
using Tessera.Imaging.Arrays;

namespace Tessera.Coordinator.Batches;

/// <summary>Shows each kind of warning once for a batch. The report has them all, slice by slice.</summary>
internal sealed class SliceWarnings(IJobObserver observer, Slicing slicing)
{
    private readonly ConcurrentDictionary<string, bool> shown = [];
    private string? lastNotice;

    /// <summary>Two warnings are of one kind if they differ only in their numbers.</summary>
    public static string KindOf(string text) =>
        string.Concat(
            text.Where(letter => !char.IsDigit(letter) && letter is not ('.' or ',' or '-' or '+' or 'e' or 'E')));

    public void Give(int slice, string text)
    {
        if (shown.TryAdd(KindOf(text), true))
            observer.Warn($"{text} (First in {slicing.NameOf(slice)}.)");
    }

    /// <summary>All jobs that are under way hear of a change among the nodes, and it is told once.</summary>
    public void Notice(string text)
    {
        if (Interlocked.Exchange(ref lastNotice, text) != text)
            observer.Notice(text);
    }
}
