using System.Runtime.InteropServices;
using System.Security.AccessControl;

namespace Tessera.Imaging.Storage;

/// <summary>
/// A file to whose end several processes may write at once. The append mode of .NET writes at a position that it keeps
/// itself, so one process would overwrite another. For one thread at a time.
/// </summary>
internal sealed class AppendFile : IDisposable
{
    private const int Interrupted = 4;

    private readonly FileStream? onWindows;
    private nint stream;

    /// <summary>Opens the file, and creates it if it is not there.</summary>
    public AppendFile(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            onWindows = new FileInfo(path).Create(
                FileMode.Append, FileSystemRights.AppendData, FileShare.ReadWrite, 1, FileOptions.None, null);
        }
        else if ((stream = Libc.OpenStream(path, "ae")) == 0)
        {
            throw LastError();
        }
    }

    /// <summary>Writes the bytes in one piece, unless the disk fills up in the middle of them.</summary>
    public void Append(ReadOnlySpan<byte> bytes)
    {
        onWindows?.Write(bytes);
        while (stream != 0 && !bytes.IsEmpty)
        {
            nint written = Libc.Write(Libc.DescriptorOf(stream), bytes, bytes.Length);
            if (written < 0 && Marshal.GetLastPInvokeError() != Interrupted)
                throw LastError();
            bytes = bytes[(int)Math.Max(0, written)..];
        }
    }

    public void Dispose()
    {
        onWindows?.Dispose();
        if (stream != 0)
            _ = Libc.CloseStream(stream);
        stream = 0;
    }

    private static IOException LastError()
    {
        int error = Marshal.GetLastPInvokeError();
        return new IOException($"{Marshal.GetPInvokeErrorMessage(error)}.", error);
    }
}
