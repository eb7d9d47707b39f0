namespace Tessera.Solvers;

/// <summary>Why some settings cannot be used.</summary>
internal abstract record Refusal
{
    /// <summary>The reason in a sentence or two, which name the settings through <see cref="Mentions"/>.</summary>
    public abstract string Text { get; }

    /// <summary>A value is not among those that a setting takes.</summary>
    internal sealed record BadValue(Setting Setting, string Given, string Expected) : Refusal
    {
        public override string Text => Describe(Setting.Mention(), Given, Expected);

        /// <summary>Says the same of an option that only one front end has.</summary>
        public static string Describe(string name, string? given, string expected) =>
            $"{name} cannot be {Mentions.Quoted(given)}. It takes {expected}.";
    }

    /// <summary>A setting means nothing to what another has chosen. It does to the alternatives.</summary>
    internal sealed record Idle(Setting Setting, Setting Owner, string Chosen, string[] Alternatives) : Refusal
    {
        public override string Text =>
            $"{Setting.Mention()} has no effect, because it is no setting of {Chosen}. "
            + $"Leave it out, or use {Owner.Mention()} {string.Join(", ", Alternatives)}.";
    }

    /// <summary>A file has batch axes, and was opened as one image.</summary>
    internal sealed record SeveralSlices(string Path) : Refusal
    {
        public override string Text => $"{Path} holds several images along a batch axis, and this command takes one.";
    }

    /// <summary>An image has nothing to restore. In a batch, such a slice is left as it came.</summary>
    internal sealed record NoUsableVoxel(string Reason) : Refusal
    {
        public override string Text => Reason;
    }

    /// <summary>Two settings exclude each other.</summary>
    internal sealed record Clash(Setting First, Setting Second) : Refusal
    {
        public override string Text => $"{First.Mention()} and {Second.Mention()} do not combine. Give one.";
    }

    /// <summary>What a setting has chosen cannot take the rest. The reason completes a sentence about it.</summary>
    internal sealed record Unfit(Setting Setting, string Chosen, string Reason, string[] Alternatives) : Refusal
    {
        public override string Text =>
            $"{Setting.Mention(Chosen)} {Reason}."
            + (Alternatives is [] ? "" : $" These work here: {string.Join(", ", Alternatives)}.");
    }
}
