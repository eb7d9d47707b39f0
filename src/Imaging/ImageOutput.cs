using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>A result that appears on <see cref="Commit"/>, and otherwise leaves nothing.</summary>
/// <param name="Writer">Of its file.</param>
/// <param name="Encode">Turns points into the file's samples, for that writer or for a stand-in.</param>
/// <param name="SamplesPerVoxel">How many samples of each voxel <paramref name="Encode"/> passes to a writer.</param>
internal sealed record ImageOutput(ArrayWriter Writer, Action<Patch, ArrayWriter> Encode, int SamplesPerVoxel)
    : IImageSink, IDisposable
{
    /// <summary>The warnings about what it does not keep of the input.</summary>
    public string[] Losses { get; init; } = [];

    public void Write(Patch patch) => Encode(patch, Writer);

    public void Commit(CancellationToken cancellation) => Writer.Commit(cancellation);

    public void Dispose() => Writer.Dispose();
}
