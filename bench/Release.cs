namespace Tessera.Bench;

/// <summary>The first release, to measure against.</summary>
internal static class Release
{
    public const string Commit = "e5a54d0";

    /// <summary>Returns its tessera.dll.</summary>
    public static string Build(Bench bench)
    {
        string built = bench["release/built"], product = Path.Combine(built, "tessera.dll");
        if (File.Exists(product))
            return product;
        ChildProcess.Time("git", "clone", "--quiet", "--no-checkout", Bench.Repository, bench["release"]);
        ChildProcess.Time("git", "-C", bench["release"], "checkout", "--quiet", Commit);
        ChildProcess.Time(
            "dotnet", "build", bench["release/src/Cli"], "-c", "Release", "-o", built, "-p:RunAnalyzers=false", "--disable-build-servers");
        return product;
    }
}
