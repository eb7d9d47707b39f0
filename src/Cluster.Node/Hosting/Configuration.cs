using Akka.Configuration;

namespace Tessera.Node.Hosting;

/// <summary>The HOCON files of the config folder, which are embedded in the build.</summary>
internal static class Configuration
{
    public const string SystemName = "tessera";

    public static Config Defaults => Embedded("defaults.conf");

    private static Config Embedded(string name)
    {
        using Stream stream = typeof(Configuration).Assembly.GetManifestResourceStream(name) ?? throw new FileNotFoundException(name);
        using var reader = new StreamReader(stream);
        return ConfigurationFactory.ParseString(reader.ReadToEnd());
    }
}
