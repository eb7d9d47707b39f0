using System.Reflection;
using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Domain.Dependencies;
using ArchUnitNET.Loader;
using Tessera.Imaging.Storage;
using Tessera.Tests.Support;

namespace Tessera.Tests;

public sealed class ArchitectureTests
{
    /// <summary>
    /// A folder of a project is a namespace under the project's. A type beside the folders stands alone.
    /// </summary>
    [Theory]
    [InlineData("Tessera.Solvers", "Tessera.Solvers")]
    [InlineData("Tessera.Imaging", "Tessera.Imaging")]
    [InlineData("Tessera.Recipes", "Tessera.Recipes")]
    [InlineData("Tessera.Node", "Tessera.Node")]
    [InlineData("Tessera.Coordinator", "Tessera.Coordinator")]
    [InlineData("tessera", "Tessera.Cli")]
    public void EachFolderCanBeReadAfterThoseThatItUses(string assembly, string root)
    {
        // The metadata shares one T among many types, so a type parameter has no folder.
        string FolderOf(IType type) =>
            type.IsGenericParameter || type.Assembly?.Name.Split(',')[0] != assembly ? null
            : Regex.Match(type.FullName, $@"^{root}\.(\w+)") is { Success: true } name ? name.Groups[1].Value
            : type.Namespace?.FullName == "Tessera" ? "the public names"
            : null;
        var uses =
            new ArchLoader().LoadAssembly(System.Reflection.Assembly.Load(new AssemblyName(assembly))).Build().Types
            .SelectMany(
                type => type.Dependencies, (type, dependency) => (From: FolderOf(type), To: FolderOf(dependency.Target)))
            .Where(use => use.From is not null && use.To is not null && use.From != use.To)
            .ToHashSet();
        Assert.NotEmpty(uses);

        // Uses are taken away from both ends of each chain, until only cycles are left.
        bool IsAtAnEnd((string From, string To) use) =>
            !uses.Any(other => other.From == use.To) || !uses.Any(other => other.To == use.From);
        while (uses.Any(IsAtAnEnd))
            uses.ExceptWith([.. uses.Where(IsAtAnEnd)]);
        Assert.True(uses.Count == 0, $"These folders need each other: {string.Join(", ", uses)}");
    }

    [Fact]
    public void OnlyTheStorageFolderOfImagingTouchesTheFileSystem()
    {
        // The compiled calls count, because a property may be named File too.
        var direct = new Regex(
            @"System\.IO\.(File|Directory|RandomAccess|FileStream|\w+Info|Compression\.ZipFile)::"
            + @"|Path::(Exists|GetTemp)|Stream(Read|Writ)er::\.ctor\(System\.String");
        ILookup<bool, string> calls = new ArchLoader().LoadAssembly(typeof(IStore).Assembly).Build().Types
            .SelectMany(type => type.Dependencies.OfType<MethodCallDependency>())
            .Where(call => direct.IsMatch(call.TargetMember.FullName))
            .ToLookup(
                call => call.Origin.Namespace.FullName == typeof(IStore).Namespace,
                call => $"{call.Origin.Name} calls {call.TargetMember.FullName}");
        Assert.NotEmpty(calls[true]);
        Assert.Empty(calls[false]);
    }

    [Theory]
    [InlineData(@"[ ""`>]--[a-z]{2}", "Cli/", "Cluster.Coordinator/Api/")]
    [InlineData(@"(?i)format.?1\b", "Cluster.Coordinator/Checkpoints/Migration/")]
    [InlineData(@"(?i)version (==|is) 1\b", "Cluster.Coordinator/Checkpoints/Migration/", "Imaging/Formats/")]
    [InlineData(@"\bAkka\b", "Cli/", "Cluster.Node/", "Cluster.Coordinator/")]
    [InlineData(@"\b(Dti|Insar|Photo)Recipe\b", "Recipes/")]
    public void OnlyTheseFoldersMention(string pattern, params string[] folders)
    {
        string root = Path.Combine(SharedData.RepositoryRoot, "src");
        string[] found =
        [
            .. Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
                .Where(path => Regex.IsMatch(File.ReadAllText(path), pattern))
                .Select(path => Path.GetRelativePath(root, path).Replace('\\', '/'))
                .Where(path => !path.Contains("/obj/", StringComparison.Ordinal)),
        ];
        Assert.NotEmpty(found);
        Assert.All(
            found, path => Assert.Contains(folders, folder => path.StartsWith(folder, StringComparison.Ordinal)));
    }
}
