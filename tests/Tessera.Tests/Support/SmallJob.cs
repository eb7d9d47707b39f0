namespace Tessera.Tests.Support;

/// <summary>A folder with a small image of angles, for tests of what a job does with its files.</summary>
internal sealed class SmallJob : IDisposable
{
    public const int Side = 12;

    public SmallJob() => SaveNoise("in.npy", Side);

    public TempFolder Folder { get; } = new();

    public string this[string name] => Folder[name];

    public void Dispose() => Folder.Dispose();

    public string SaveNoise(string name, int side)
    {
        var random = new Random(1);
        return Folder.Save(name, [side, side], Enumerable.Range(0, side * side).Select(_ => random.NextDouble()));
    }

    /// <summary>Runs a line in this process. A word that begins with @ is a path in the folder.</summary>
    public Task<Finished> RunAsync(string line) =>
        Command.RunAsync([.. line.Split(' ').Select(word => word is ['@', .. var name] ? Folder[name] : word)]);

    public Task<Finished> DenoiseAsync(string files) =>
        RunAsync($"denoise {files} --manifold circle --alpha 0.3 --iterations 4 --threads 1");

    /// <summary>Runs a shell script in the folder, in which `tessera` is the command.</summary>
    public async Task<Finished> ShellAsync(string script, bool mounts = false)
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Needs Linux.");
        Skip.If(mounts && !Command.Succeeds("sh", "-c", "unshare -rm true"), "Needs a mount namespace.");
        string whole = $"host=$0 library=$1; cd \"$2\"; tessera() {{ \"$host\" \"$library\" \"$@\"; }}\n{script}";
        string[] launcher = mounts ? ["unshare", "-rm", "sh", "-c", whole] : ["sh", "-c", whole];
        using var shell = new Running([Folder.Root], launcher);
        return await shell.ExitAsync();
    }
}
