using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Tessera.Bench;

/// <summary>
/// Two network namespaces, joined by a relay that holds each packet back for a millisecond. Not every kernel has netem.
/// It needs Linux, root and iproute2, and does not touch the machine's own network.
/// </summary>
internal sealed partial class DelayedLink : IDisposable
{
    public const string RelayCommand = "relay", NearAddress = "10.77.1.1";

    private const string FarAddress = "10.77.1.2";
    private const int DelayMicroseconds = 1000, LargestPacket = 65000;

    private readonly ChildProcess? relay;

    public DelayedLink()
    {
        try
        {
            Array.ForEach([Near, Far], space => Ip($"netns add {space}"));
            relay = new ChildProcess("ip", ["netns", "exec", Near, "dotnet", typeof(DelayedLink).Assembly.Location, RelayCommand]);
            relay.Await("ready");
            Ip($"-n {Near} link set far netns {Far}");
            foreach ((string space, string device, string address) in new[] { (Near, "near", NearAddress), (Far, "far", FarAddress) })
            {
                Ip($"-n {space} address add {address}/24 dev {device}");
                Ip($"-n {space} link set {device} mtu {LargestPacket} up");
                Ip($"-n {space} link set lo up");
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public static bool IsPossible => OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess && File.Exists("/dev/net/tun");

    public string Near { get; } = $"tessera-bench-{Environment.ProcessId}-near";

    public string Far { get; } = $"tessera-bench-{Environment.ProcessId}-far";

    /// <summary>The relay's process. It runs in the near namespace, and ends with the bench or after an hour.</summary>
    public static void Relay()
    {
        (FileStream near, FileStream far) = (OpenTunnel("near"), OpenTunnel("far"));
        Carry(near, far);
        Carry(far, near);
        Console.Error.WriteLine("ready");
        Thread.Sleep(TimeSpan.FromHours(1));
    }

    public void Dispose()
    {
        relay?.Dispose();
        foreach (string space in new[] { Near, Far }.Where(space => File.Exists($"/run/netns/{space}")))
            Ip($"netns delete {space}");
    }

    private static void Ip(string line) => ChildProcess.Time("ip", line.Split(' '));

    private static void Carry(FileStream from, FileStream to)
    {
        BlockingCollection<(long Arrival, byte[] Bytes)> queue = [];
        void Receive()
        {
            for (var buffer = new byte[LargestPacket]; from.Read(buffer) is > 0 and var length;)
                queue.Add((Stopwatch.GetTimestamp(), buffer[..length]));
        }

        void Send()
        {
            foreach ((long arrival, byte[] bytes) in queue.GetConsumingEnumerable())
            {
                if (DelayMicroseconds - Stopwatch.GetElapsedTime(arrival).TotalMicroseconds is > 0 and var wait)
                    _ = Sleep((uint)wait);
                _ = WritePacket(to.SafeFileHandle, bytes, bytes.Length);
            }
        }

        Array.ForEach<ThreadStart>([Receive, Send], work => new Thread(work) { IsBackground = true }.Start());
    }

    /// <summary>A device that passes plain IP packets to and from this file.</summary>
    private static FileStream OpenTunnel(string name)
    {
        const uint SetInterface = 0x400454CA;
        const int FlagsAt = 16;
        var file = new FileStream("/dev/net/tun", FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite, bufferSize: 0);
        var request = new byte[40];
        Encoding.ASCII.GetBytes(name, request);
        (request[FlagsAt], request[FlagsAt + 1]) = (0x01, 0x10);
        return Control(file.SafeFileHandle, SetInterface, request) == 0 ? file : throw new IOException($"The device {name} cannot be made.");
    }

    [LibraryImport("libc", EntryPoint = "ioctl")]
    private static partial int Control(SafeFileHandle file, nuint request, [In, Out] byte[] argument);

    /// <summary>It fails while the device is down, and the packet is then lost as on any link.</summary>
    [LibraryImport("libc", EntryPoint = "write")]
    private static partial nint WritePacket(SafeFileHandle file, [In] byte[] bytes, nint length);

    [LibraryImport("libc", EntryPoint = "usleep")]
    private static partial int Sleep(uint microseconds);
}
