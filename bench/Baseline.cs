using System.Text.Json.Nodes;

namespace Tessera.Bench;

/// <summary>The cyclic proximal point algorithm in C++ with Eigen and OpenMP, compiled for this machine and run on two threads.</summary>
internal sealed class Baseline
{
    private readonly string program;

    public Baseline(Bench bench)
    {
        program = bench["cppa"];
        string source = Path.Combine(AppContext.BaseDirectory, "baseline", "cppa.cpp");
        using var compiler = new ChildProcess("g++", ["-O3", "-march=native", "-DNDEBUG", "-fopenmp", "-I/usr/include/eigen3", source, "-o", program]);
        compiler.Finish();
    }

    public (double Seconds, double Energy) Run(Volume volume, double alpha, int iterations)
    {
        using var process = new ChildProcess(program, [volume.Path, $"{alpha}", $"{iterations}"], ("OMP_NUM_THREADS", "2"));
        process.Finish();
        JsonNode result = JsonNode.Parse(process.Output)!;
        return ((double)result["seconds"]!, (double)result["energy"]!);
    }
}
