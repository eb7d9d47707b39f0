using System.CommandLine;
using Tessera.Bench;
using Tessera.Bench.Papers;

var data = new Option<string>("--data") { Description = "The folder of real data sets. Without it, synthetic images stand in.", Recursive = true };
var root = new RootCommand("Measures Tessera's speed and memory, and prints Markdown tables.") { data };
void Add(string name, string description, Action<Bench> run)
{
    var command = new Command(name, description);
    command.SetAction(parsed =>
    {
        using var bench = new Bench(parsed.GetValue(data));
        run(bench);
    });
    root.Add(command);
}
(string Name, string Description, Action<Bench> Run)[] parts =
[
    ("job", "The whole job beside MRtrix, and its parts beside fused C++. Needs MRtrix, g++, gzip and taskset.",
        JobBench.Run),
    ("speed", "The solvers beside the C++ baseline. Needs g++ and Eigen.", SpeedBench.Run),
    ("rivals", "The default solver beside the first release and the C++ baseline. Needs git, g++ and Eigen.",
        RivalBench.Run),
    ("higher-order", "Second-order models and deconvolution beside the first release. Needs git.",
        HigherOrderBench.Run),
    ("manifolds", "The cost of each manifold.", ManifoldBench.Run),
    ("models", "The cost of each model and method.", ModelBench.Run),
    ("batch", "Many small slices beside one image of their total size.", BatchBench.Run),
    ("jumps", "Potts and Mumford–Shah beside the first release. Needs git.", ModelBench.CompareJumps),
    ("scaling", "Strong and weak scaling over node processes, and as root over a delayed link. Draws scaling.png.", ScalingBench.Run),
    ("cluster", "Phases and memory on nodes, and the time to recover from a killed node.", ClusterBench.Run),
    ("simulation", "Up to 1,024 simulated nodes, from costs that it measures first. Takes an hour.",
        SimulationBench.Run),
    ("large", "A job beyond its memory.", LargeBench.Run),
];
foreach ((string name, string description, Action<Bench> run) in parts)
    Add(name, description, run);
Add("all", "All but papers: the figures in docs/performance.md, and most in docs/scaling.md.",
    bench => Array.ForEach(parts, part => part.Run(bench)));
Add("papers", "Rerun the experiments of the five papers. Writes all tables and pictures to artifacts/papers.", Reproduction.Run);
var relay = new Command(DelayedLink.RelayCommand) { Hidden = true };
relay.SetAction(_ => DelayedLink.Relay());
root.Add(relay);
var server = new Command(CommandServer.Name) { Hidden = true };
server.SetAction((_, cancellation) => CommandServer.Serve(cancellation));
root.Add(server);
return root.Parse(args).Invoke();
