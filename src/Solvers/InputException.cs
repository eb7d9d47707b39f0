namespace Tessera.Solvers;

/// <summary>Wrong usage or unusable input. The message names the file or option, the cause and the way out.</summary>
internal sealed class InputException(string message, Exception? cause = null) : Exception(message, cause);
