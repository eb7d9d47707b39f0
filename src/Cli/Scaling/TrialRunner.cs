using System.Diagnostics;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Tessera.Cli.Options;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Cli.Scaling;

/// <summary>Runs the user's job, each time in a fresh process, so that no run finds its code compiled by an earlier one.</summary>
/// <param name="job">Its command.</param>
/// <param name="input">Its input. The result takes the same name, and so the same format.</param>
/// <param name="options">Its other options.</param>
/// <param name="isJoined">Whether the nodes are the user's own.</param>
/// <param name="folder">For its result, which is removed.</param>
/// <param name="terminal">Hears each warning once.</param>
internal sealed class TrialRunner(string job, string input, string[] options, bool isJoined, SideFolder folder, Terminal terminal)
{
    public Trial Run(Allotment allotment, int repeat, double share, CancellationToken cancellation)
    {
        (string results, string report) = (Directory.CreateDirectory(folder["result"]).FullName, folder["report.json"]);
        string[] line =
        [
            .. NodeLine.Program, job, input, Path.Combine(results, Path.GetFileName(Path.TrimEndingDirectorySeparator(input))), .. options,
            .. allotment.Nodes == 0 ? Array.Empty<string>() : [isJoined ? "--nodes" : "--local-nodes", $"{allotment.Nodes}"],
            .. allotment.Threads is null ? Array.Empty<string>() : ["--threads", $"{allotment.Threads}"],
            "--report", report, ParentOption.Flag, TrialOption.Flag, $"{share}",
        ];
        Execute(line, allotment, cancellation);
        var trial = new Trial(allotment, repeat, JsonNode.Parse(File.ReadAllText(report))!, ChecksumOf(results));
        SideFolder.Remove(results);
        return trial;
    }

    /// <summary>Of its files' contents, in the order of their names.</summary>
    private static string ChecksumOf(string results)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        var buffer = new byte[1 << 20];
        foreach (string path in Directory.GetFiles(results, "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal))
        {
            using FileStream file = File.OpenRead(path);
            while (file.Read(buffer) is > 0 and var count)
                hash.AppendData(buffer, 0, count);
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    private void Execute(string[] line, Allotment allotment, CancellationToken cancellation)
    {
        var start = new ProcessStartInfo(line[0], line[1..]) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };
        using Process process = Process.Start(start)!;
        using CancellationTokenRegistration _ = cancellation.Register(process.StandardInput.Close);
        process.BeginOutputReadLine();
        (string? error, string warning) = (null, Terminal.AsWarning(""));
        while (process.StandardError.ReadLine() is { } said)
        {
            if (error is not null || said.StartsWith(Terminal.ErrorPrefix, StringComparison.Ordinal))
                error = error is null ? said[Terminal.ErrorPrefix.Length..] : $"{error}\n{said}";
            else if (said.StartsWith(warning, StringComparison.Ordinal))
                terminal.WarnOnce(said[warning.Length..]);
            else if (isJoined && !cancellation.IsCancellationRequested)
                terminal.Tell(said);
        }

        process.WaitForExit();
        cancellation.ThrowIfCancellationRequested();
        if (process.ExitCode == ExitCode.Refused)
            throw new InputException(error!);
        if (process.ExitCode != ExitCode.Done)
            throw new JobFailedException($"The run on {allotment} failed. {error ?? $"Its exit code is {process.ExitCode}."}");
    }
}
