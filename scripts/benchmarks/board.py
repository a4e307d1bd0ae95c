"""Shortest paths on SpiNNaker, stepped and free, beside POETS. The figures are modelled, and the same on any host."""

from benchmarks.harness import Bench, ours, row, title

GRAPHS = (
    "ring:vertices=1024",
    "tree:vertices=4096,weights=1-1000",
    "grid2d:side=64",
    "grid2d:side=64,weights=1-1000",
    "random:vertices=4096,edges=32768",
    "random:vertices=4096,edges=32768,weights=1-1000",
)
MACHINES = {
    "1 core": "--platform spin5 --wire none --rings 0",
    "16 cores of a chip": "--platform spin5 --wire none --rings 0 --cores 16",
    "48 chips": "--platform spin5 --wire none",
    "1 box of POETS": "--platform poets --boxes 1",
}


def run(bench: Bench) -> None:
    for graph in (*GRAPHS, *filter(None, [bench.network])):
        title(f"SSSP on {graph}: sync / async, without loading")
        for machine, words in MACHINES.items():
            runs = [ours(1, "sssp", graph, "--mode", mode, *words.split()) for mode in ("sync", "async")]
            times = [each["modelled"]["seconds"] - each["modelled"]["phases"]["load"] for each in runs]
            messages = " / ".join(f"{each['counters']['messages']:,}" for each in runs)
            row(machine, f"{1e3 * times[0]:.3g} / {1e3 * times[1]:.3g} ms; {messages} messages")
