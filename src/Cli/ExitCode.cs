namespace Tessera.Cli;

internal static class ExitCode
{
    public const int Done = 0, Failed = 1, Refused = 2, Interrupted = 130;
}
