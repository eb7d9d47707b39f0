namespace Tessera.Node.Spilling;

/// <summary>A tile as its <see cref="SpillManager"/> sees it. Only the manager changes these properties.</summary>
internal abstract class Spillable
{
    /// <summary>The tile's position in the sweep, which must not change once it holds memory.</summary>
    public (int Layer, int Tile) Place { get; set; }

    /// <summary>Whether it has a neighbour on another node.</summary>
    public bool IsAtBorder { get; set; }

    public bool IsRegistered { get; set; }

    /// <summary>The bytes that it has been granted, and the bytes that its next work needs.</summary>
    public (long Held, long Needed) Bytes { get; set; }

    /// <summary>How many stages of this round it has run, or the largest integer if it has none left.</summary>
    public int Stages { get; set; } = int.MaxValue;

    public bool IsSpilled { get; set; }

    /// <summary>Whether it is being spilled or loaded, or is working, or is queued for a thread.</summary>
    public bool IsBusy { get; set; }

    /// <summary>Starts the work that it has asked to do.</summary>
    public Action? Work { get; set; }

    public abstract void Spill();

    public abstract void Load();
}
