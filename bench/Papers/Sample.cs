namespace Tessera.Bench.Papers;

/// <summary>The input of an experiment.</summary>
/// <param name="Path">The noisy image.</param>
/// <param name="Manifold">As --manifold takes it.</param>
/// <param name="Origin">How the page says where it comes from.</param>
/// <param name="Truth">The clean image, where there is one.</param>
internal sealed record Sample(string Path, string Manifold, string Origin, string? Truth = null)
{
    /// <summary>Other people's data is measured, but never drawn.</summary>
    public bool IsReal { get; init; }

    /// <summary>The blur that a restoration undoes, as --kernel takes it.</summary>
    public string? Kernel { get; init; }
}
