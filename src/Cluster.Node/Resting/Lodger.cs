namespace Tessera.Node.Resting;

/// <summary>A tile as its <see cref="Residence"/> sees it. The properties are the residence's to keep.</summary>
internal abstract class Lodger
{
    /// <summary>Its place in the sweep. It does not change once it holds memory.</summary>
    public (int Layer, int Tile) Place { get; set; }

    public bool IsAtBorder { get; set; }

    public bool IsExpected { get; set; }

    /// <summary>The bytes that it has been granted, and those that its next work needs.</summary>
    public (long Held, long Needed) Bytes { get; set; }

    /// <summary>The stages that it has run of this round, or the largest number if it has none left.</summary>
    public int Stages { get; set; } = int.MaxValue;

    public bool IsResting { get; set; }

    /// <summary>Whether it is being moved, or is working or about to.</summary>
    public bool IsBusy { get; set; }

    /// <summary>Starts the work that it has asked to do.</summary>
    public Action? Work { get; set; }

    public abstract void Rest();

    public abstract void Wake();
}
