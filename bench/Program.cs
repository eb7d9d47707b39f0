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
Add("speed", "The solvers beside the C++ baseline. Needs g++ and Eigen.", SpeedBench.Run);
Add("manifolds", "The cost of each manifold.", ManifoldBench.Run);
Add("scaling", "Strong and weak scaling over node processes. Draws scaling.png.", ScalingBench.Run);
Add("cluster", "Memory on four nodes, and the time to recover from a killed node.", ClusterBench.Run);
return root.Parse(args).Invoke();
