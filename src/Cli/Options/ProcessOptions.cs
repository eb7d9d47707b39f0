using System.CommandLine;
using System.Net;
using Akka.Configuration;
using Tessera.Coordinator.Planning;
using Tessera.Imaging.Storage;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Solvers;

namespace Tessera.Cli.Options;

/// <summary>What a coordinator and a node both take: their resources, their address and its security.</summary>
internal class ProcessOptions : OptionGroup
{
    public const int MostThreads = 4096;


    private readonly Option<string> scratch;

    public ProcessOptions()
        : base(Topic.Where)
    {
        Threads = Add("--threads", "N", "Compute threads per process (default: one per core).");
        Memory = Add("--memory", "SIZE", "The most that a process may use, such as 8G (default: what the machine has).", Topic.Safety);
        scratch = Add(
            "--scratch", "DIR",
            "Where tiles spill that do not fit in memory (default: beside the output).",
            Topic.Safety);
        Listen = Add("--listen", "HOST:PORT", "The address at which the other processes reach this one.");
        Bind = Add("--bind", "HOST:PORT", "The address of its socket, if that is not the one of --listen: in a container, or behind NAT.");
        CredentialsFolder = Add("--credentials", "DIR", "Use mutual TLS, with the files from `tessera credentials`.");
        Insecure = AddFlag("--insecure", "Allow plain TCP beyond loopback. Anyone who reaches the port can take part.");
        ConfigFile = Add("--config", "FILE", "HOCON settings that override the built-in ones.");
    }

    protected Option<string> Threads { get; }

    protected Option<string> Memory { get; }

    protected Option<string> Listen { get; }

    protected Option<string> Bind { get; }

    protected Option<string> CredentialsFolder { get; }

    protected Option<bool> Insecure { get; }

    protected Option<string> ConfigFile { get; }

    public static int? ReadThreads(ParseResult parsed, Option<string> option) => parsed.Whole(option, 1, MostThreads);

    public static long? ReadMemory(ParseResult parsed, Option<string> option) =>
        parsed.GetValue(option) is { } text ? ByteSize.Parse(text) ?? throw OptionValues.Bad(option, text, "a size such as 8G or 512M") : null;

    public int? ReadThreads(ParseResult parsed) => ReadThreads(parsed, Threads);

    /// <summary>Limits this process to its memory, and returns as many of the wanted threads as that allows.</summary>
    public int LimitMemory(ParseResult parsed, Terminal terminal, long memory, int usualThreads, bool inCluster)
    {
        SpentBuffers.Limit = memory;
        int? wanted = ReadThreads(parsed);
        int threads = MemoryLimit.ThreadsWithin(memory, wanted ?? usualThreads, inCluster);
        if (threads < wanted)
            terminal.Tell($"{ByteSize.Format(memory)} of memory allows {threads} of the {wanted} threads.");
        return threads;
    }

    public long? ReadMemory(ParseResult parsed) => ReadMemory(parsed, Memory);

    /// <summary>The folder is made if it is not there.</summary>
    public string? ReadScratch(ParseResult parsed)
    {
        if (parsed.GetValue(scratch) is not { } folder)
            return null;
        Reservations.KeepApart(Setting.Scratch, folder, parsed.NamedFiles(except: scratch));
        try
        {
            string full = RealPath.Absolute(folder);
            FileStore.CreateScratch(0, Directory.CreateDirectory(full).FullName).Dispose();
            return full;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"--scratch {folder} cannot be used: {failure.Message}\nName a directory that you may write to.", failure);
        }
    }

    /// <summary>Whether the line allows other hosts to take part.</summary>
    public bool AllowsOtherHosts(ParseResult parsed) => parsed.GetValue(CredentialsFolder) is not null || parsed.GetValue(Insecure);

    /// <param name="parsed">The command line.</param>
    /// <param name="terminal">Hears of peers that are turned away.</param>
    /// <param name="coordinator">The address that a node joins.</param>
    public Network ReadNetwork(ParseResult parsed, Terminal terminal, IPEndPoint? coordinator = null)
    {
        (string? credentials, bool insecure) = (parsed.GetValue(CredentialsFolder), parsed.GetValue(Insecure));
        IPEndPoint? listen = HostPort.Read(parsed, Listen)?.Resolve(AllowsOtherHosts(parsed)), bind = HostPort.Read(parsed, Bind)?.ToSocket();
        if (bind is not null && listen is null)
            throw new InputException("--bind needs --listen HOST:PORT, the address at which the other processes reach this one.");
        if (bind is { Port: 0 } && listen!.Port != 0)
            throw new InputException($"--bind {bind} would take any port, and --listen names {listen.Port}. Give the port that it leads to.");
        if (listen is not null && coordinator is not null && IPAddress.IsLoopback(listen.Address) && !IPAddress.IsLoopback(coordinator.Address))
            throw new InputException($"--listen {listen} is a loopback address, which {coordinator} and other hosts cannot reach. Leave it out.");
        if (credentials is not null && insecure && !HasOwnUseForInsecure(parsed))
            throw new InputException("--credentials and --insecure contradict each other. Give one.");
        if (!AllowsOtherHosts(parsed) && Array.Find([listen, bind, coordinator], end => end is not null && !IPAddress.IsLoopback(end.Address)) is { } open)
            throw new InputException(
                $"{open} is not a loopback address, so it needs --credentials DIR or an explicit --insecure.\nMake the files with: tessera credentials DIR");
        return new Network(
            listen ?? new IPEndPoint(coordinator is null ? IPAddress.Loopback : Network.OwnAddressTowards(coordinator), 0),
            credentials is null ? null : Credentials.Load(RealPath.ForOpening(credentials)),
            ReadConfig(parsed) ?? Config.Empty,
            terminal.WarnOnce,
            terminal.TraceFor(parsed.IsVerbose()))
        {
            Bind = bind,
        };
    }

    /// <summary>Then it does not contradict --credentials.</summary>
    protected virtual bool HasOwnUseForInsecure(ParseResult parsed) => false;

    protected Config? ReadConfig(ParseResult parsed) =>
        parsed.GetValue(ConfigFile) is { } path ? Configuration.FromFile(RealPath.ForOpening(path)) : null;
}
