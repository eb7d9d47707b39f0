using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Tessera.Solvers;

namespace Tessera.Node.Clustering;

/// <summary>
/// The secret that the processes of one cluster share: a self-signed certificate and its key. A peer is admitted if it
/// presents that very certificate, which TLS lets it do only with the key.
/// </summary>
internal static class Credentials
{
    private const string CertificateFile = "certificate.pem", KeyFile = "key.pem",
        VersionFile = "version", Version = "1";
    private const int ValidYears = 10;
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static void Create(string folder)
    {
        if (Array.Find([CertificateFile, KeyFile, VersionFile], name => Path.Exists(Path.Combine(folder, name)))
            is { } existing)
            throw new InputException(
                $"{folder} already holds {existing}, which a cluster may depend on. Name a new folder.");
        using var key = RSA.Create(3072);
        var request = new CertificateRequest(
            "CN=Tessera cluster", key, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
        // Every process is both a TLS server and a TLS client.
        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension(
            [new Oid("1.3.6.1.5.5.7.3.1"), new Oid("1.3.6.1.5.5.7.3.2")], critical: false));
        using X509Certificate2 certificate = request.CreateSelfSigned(
            DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddYears(ValidYears));
        try
        {
            _ = OperatingSystem.IsWindows()
                ? Directory.CreateDirectory(folder)
                : Directory.CreateDirectory(folder, OwnerOnly | UnixFileMode.UserExecute);
            WritePrivately(Path.Combine(folder, KeyFile), key.ExportPkcs8PrivateKeyPem());
            WritePrivately(Path.Combine(folder, CertificateFile), certificate.ExportCertificatePem());
            WritePrivately(Path.Combine(folder, VersionFile), Version);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{folder} cannot be written: {failure.Message}", failure);
        }
    }

    public static X509Certificate2 Load(string folder)
    {
        try
        {
            string version = File.ReadAllText(Path.Combine(folder, VersionFile)).Trim();
            if (version != Version)
                throw new InvalidDataException($"They have version {version}, and this release reads {Version}.");
            using var pem = X509Certificate2.CreateFromPemFile(
                Path.Combine(folder, CertificateFile), Path.Combine(folder, KeyFile));
            if (pem.NotAfter < DateTime.Now)
                throw new InvalidDataException($"They expired on {pem.NotAfter:yyyy-MM-dd}.");
            // Windows cannot serve TLS with a key that was read from PEM.
            return X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), password: null);
        }
        catch (Exception failure) when (failure
            is IOException or UnauthorizedAccessException or CryptographicException or InvalidDataException
            or ArgumentException)
        {
            throw new InputException(
                $"{Setting.Credentials.Mention(folder)} cannot be used: {failure.Message}\n" +
                "Make them with: tessera credentials DIR",
                failure);
        }
    }

    private static void WritePrivately(string path, string text)
    {
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
            options.UnixCreateMode = OwnerOnly;
        using var writer = new StreamWriter(path, options);
        writer.WriteLine(text);
    }
}
