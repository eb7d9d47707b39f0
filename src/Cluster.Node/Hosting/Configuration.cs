using Akka.Configuration;
using Tessera.Solvers;

namespace Tessera.Node.Hosting;

/// <summary>The HOCON files of the config folder, which are embedded in the build.</summary>
internal static class Configuration
{
    public const string SystemName = "tessera";

    private const int Version = 1;

    public static Config Defaults => Embedded("defaults.conf");

    public static Config Cluster => Embedded("cluster.conf");

    public static Config Coordinator => Embedded("coordinator.conf");

    /// <summary>
    /// No file may override this, because any other transport would not use the cluster's credentials.
    /// </summary>
    public static Config Transport => ConfigurationFactory.ParseString("""
        akka.remote.enabled-transports = ["akka.remote.dot-netty.tcp"]
        akka.remote.dot-netty.tcp.transport-class = "Tessera.Node.Clustering.SocketTransport, Tessera.Node"
        """);

    /// <summary>Reads the file of a user's own settings.</summary>
    public static Config FromFile(string path)
    {
        try
        {
            Config config = ConfigurationFactory.ParseString(File.ReadAllText(path));
            int version = config.GetInt("tessera.config-version", Version);
            if (version != Version)
                throw new FormatException($"It has config-version {version}, and this release reads {Version}.");
            string[] known = [.. SettingsIn(Defaults)];
            if (SettingsIn(config).Except(known).FirstOrDefault() is { } unknown)
            {
                throw new InputException(
                    $"{Setting.Config.Mention(path)} sets tessera.{unknown}, which is no setting.\n" +
                    $"There are {string.Join(" and ", known)}; all else is an option of the command.");
            }

            return Tick(config.WithFallback(Defaults)) > TimeSpan.Zero
                ? config
                : throw new FormatException("tessera.tick must be positive.");
        }
        catch (Exception failure) when (failure is not InputException)
        {
            string cause = failure.Message.ReplaceLineEndings(" ");
            throw new InputException($"{Setting.Config.Mention(path)} cannot be read as HOCON: {cause}", failure);
        }
    }

    public static TimeSpan Tick(Config config) => config.GetTimeSpan("tessera.tick");

    private static IEnumerable<string> SettingsIn(Config config) =>
        config.GetConfig("tessera")?.AsEnumerable().Select(entry => entry.Key) ?? [];

    private static Config Embedded(string name)
    {
        using Stream stream = typeof(Configuration).Assembly.GetManifestResourceStream(name)
            ?? throw new FileNotFoundException(name);
        using var reader = new StreamReader(stream);
        return ConfigurationFactory.ParseString(reader.ReadToEnd());
    }
}
