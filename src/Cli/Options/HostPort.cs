using System.CommandLine;
using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;

namespace Tessera.Cli.Options;

/// <summary>
/// The value of an option that names an address. Names are resolved here, because Akka takes two spellings of one
/// address for different processes.
/// </summary>
internal sealed record HostPort(Option Option, string Host, int Port)
{
    /// <summary>Whether only this machine can reach it.</summary>
    public bool IsLoopback => Lookup().All(IPAddress.IsLoopback);

    private bool IsAny => Host == IPAddress.Any.ToString();

    private bool MeansLoopback => IPAddress.TryParse(Host, out _) || Host.StartsWith("localhost", StringComparison.OrdinalIgnoreCase);

    public static HostPort? Read(ParseResult parsed, Option<string> option)
    {
        if (parsed.GetValue(option) is not { } text)
            return null;
        int colon = text.LastIndexOf(':');
        return colon > 0 && OptionValues.ToNumber(text[(colon + 1)..]) is >= 0 and <= IPEndPoint.MaxPort and var port && double.IsInteger(port)
            ? new HostPort(option, text[..colon], (int)port)
            : throw OptionValues.Bad(option, text, "a host and a port, such as 127.0.0.1:4053");
    }

    /// <summary>For a socket of this machine. 0.0.0.0 stands for all its addresses.</summary>
    public IPEndPoint ToSocket() => IsAny ? new IPEndPoint(IPAddress.Any, Port) : Resolve(isForOtherHosts: false);

    public IPEndPoint Resolve(bool isForOtherHosts) => TryResolve(isForOtherHosts)
        ?? throw OptionValues.Bad(Option, ToString(), "the name or IPv4 address of one machine, as the other processes reach it");

    /// <param name="isForOtherHosts">Many machines list their own name as loopback, which would lead another host to itself.</param>
    public IPEndPoint? TryResolve(bool isForOtherHosts)
    {
        IPAddress[] found = IsAny ? [] : Array.FindAll(Lookup(), IsVersion4);
        if (found.Length == 0)
            return null;
        IPAddress? outward = isForOtherHosts && !MeansLoopback ? found.Concat(OwnAddresses()).FirstOrDefault(one => !IPAddress.IsLoopback(one)) : null;
        return new IPEndPoint(outward ?? found[0], Port);
    }

    public override string ToString() => FormattableString.Invariant($"{Host}:{Port}");

    private static bool IsVersion4(IPAddress address) => address.AddressFamily == AddressFamily.InterNetwork;

    /// <summary>Those with a gateway come first.</summary>
    private static IEnumerable<IPAddress> OwnAddresses() =>
        from card in NetworkInterface.GetAllNetworkInterfaces()
        where card.OperationalStatus != OperationalStatus.Down
        let properties = card.GetIPProperties()
        orderby properties.GatewayAddresses.Count == 0
        from unicast in properties.UnicastAddresses
        where IsVersion4(unicast.Address)
        select unicast.Address;

    private IPAddress[] Lookup()
    {
        try
        {
            return IsAny ? [IPAddress.Any] : Dns.GetHostAddresses(Host);
        }
        catch (Exception failure) when (failure is SocketException or ArgumentException)
        {
            return [];
        }
    }
}
