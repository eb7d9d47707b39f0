namespace Tessera.Solvers;

/// <summary>Wrong usage or unusable input. The text names the file or setting, the cause and the way out.</summary>
internal sealed class InputException(string text, Exception? cause = null)
    : Exception(Wording.Plain.Render(text), cause)
{
    /// <summary>The message with its <see cref="Mentions"/>, for a front end or for a refusal that wraps it.</summary>
    public string Text => text;

    /// <summary>The typed reason, if there is one.</summary>
    public Refusal? Refusal { get; init; }

    /// <summary>Returns what to pass on of any failure, so that the settings in it can still be worded.</summary>
    public static string TextOf(Exception failure) => (failure as InputException)?.Text ?? failure.Message;
}

internal static class InputExceptions
{
    public static InputException ToException(this Refusal refusal) => new(refusal.Text) { Refusal = refusal };

    /// <summary>Returns the message of any failure, with its settings named in this wording.</summary>
    public static string Of(this Wording wording, Exception failure) => wording.Render(InputException.TextOf(failure));
}
