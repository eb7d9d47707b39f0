using System.CommandLine;
using Tessera.Bench;

var brain = new Option<string>("--brain") { Description = "A DTI volume to repeat. Without it, a phantom stands in.", Recursive = true };
var root = new RootCommand("Measures Tessera's speed and memory, and prints Markdown tables.") { brain };
void Add(string name, string description, Action<Bench> run)
{
    var command = new Command(name, description);
    command.SetAction(parsed =>
    {
        using var bench = new Bench(parsed.GetValue(brain));
        run(bench);
    });
    root.Add(command);
}
(string Name, string Description, Action<Bench> Run)[] parts =
[
    ("speed", "The solvers beside the C++ baseline. Needs g++ and Eigen.", SpeedBench.Run),
    ("manifolds", "The cost of each manifold.", ManifoldBench.Run),
    ("scaling", "Strong and weak scaling over node processes. Draws scaling.png.", ScalingBench.Run),
    ("cluster", "Memory on four nodes, and the time to recover from a killed node.", ClusterBench.Run),
];
foreach ((string name, string description, Action<Bench> run) in parts)
    Add(name, description, run);
Add("all", "All of these: every figure in docs/performance.md.", bench => Array.ForEach(parts, part => part.Run(bench)));
return root.Parse(args).Invoke();
