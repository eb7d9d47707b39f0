using Tessera.Imaging.Sharing;

namespace Tessera.Node.Protocol;

/// <summary>What a node is told at the start of each epoch.</summary>
/// <param name="Input">Null if the coordinator alone reads it.</param>
/// <param name="Scratch">The job's folder for scratch space.</param>
/// <param name="IsScratchNamed">Whether the user has named it. Otherwise it is the output's, which a node may not have.</param>
/// <param name="Memory">The most that the job allows a process.</param>
internal sealed record Briefing(InputTicket? Input, string Scratch, bool IsScratchNamed, long Memory)
{
    public static Briefing Unlimited => new(null, Path.GetTempPath(), IsScratchNamed: false, long.MaxValue);

    /// <summary>The most that the job uses on a node.</summary>
    public int Threads { get; init; } = int.MaxValue;

    public static Briefing Read(BinaryReader reader) =>
        new(reader.ReadJson(() => SharingJson.Default.InputTicket), reader.ReadString(), reader.ReadBoolean(), reader.ReadInt64())
        {
            Threads = reader.ReadInt32(),
        };

    public void Write(BinaryWriter writer)
    {
        writer.WriteJson(Input, () => SharingJson.Default.InputTicket);
        writer.Write(Scratch);
        writer.Write(IsScratchNamed);
        writer.Write(Memory);
        writer.Write(Threads);
    }
}

/// <summary>What a node finds of a job's files.</summary>
/// <param name="SeesInput">Whether the same files are there.</param>
/// <param name="Scratch">The folder that it takes for scratch space.</param>
/// <param name="Machine">Its name, or empty if the folder is one that all machines share.</param>
/// <param name="FreeBytes">In that folder.</param>
internal sealed record Sight(bool SeesInput, string Scratch, string Machine, long FreeBytes)
{
    public static Sight Read(BinaryReader reader) =>
        new(reader.ReadBoolean(), reader.ReadString(), reader.ReadString(), reader.ReadInt64());

    public void Write(BinaryWriter writer)
    {
        writer.Write(SeesInput);
        writer.Write(Scratch);
        writer.Write(Machine);
        writer.Write(FreeBytes);
    }
}
