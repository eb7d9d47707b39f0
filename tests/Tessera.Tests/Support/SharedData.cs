namespace Tessera.Tests.Support;

/// <summary>Real data sets, which are not part of the project. Tests that need one are skipped without it.</summary>
internal static class SharedData
{
    public static string RepositoryRoot { get; } = FindRoot();

    /// <summary>The path of a data set. Call it from a <c>SkippableFact</c> or <c>SkippableTheory</c>.</summary>
    public static string PathOf(string name)
    {
        var folder = Environment.GetEnvironmentVariable("TESSERA_DATA") ?? Path.Combine(RepositoryRoot, "..", "shared", "data");
        var path = Path.GetFullPath(Path.Combine(folder, name));
        Skip.IfNot(Path.Exists(path), $"{name} is not at hand; set TESSERA_DATA to the folder that holds it.");
        return path;
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Cluster.sln")))
            folder = folder.Parent;
        return folder.FullName;
    }
}
