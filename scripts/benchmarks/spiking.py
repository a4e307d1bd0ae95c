"""Shortest paths by spikes, on one rank, beside the SuperNeuroMAT simulator."""

import numpy as np

from benchmarks.harness import Bench, ours, peer, require_agreement, row, target, title

PATIENCE_SECONDS = 60
ON_THE_CHIP = ("--platform", "memristive", "--source", 0)


def run(bench: Bench) -> None:
    title(f"Spiking shortest paths on the largest grid that SuperNeuroMAT finishes in {PATIENCE_SECONDS} s")
    answer, side, last = bench.folder / "spikes.npy", 45, None
    while True:
        graph = bench.graph_file(f"grid2d:side={side}", ".h5")
        theirs = peer("spikes_superneuromat", graph, 2 * side, answer)
        if last and theirs["wall_seconds"] > PATIENCE_SECONDS:
            break
        last, side = (graph, theirs, np.load(answer)), round(side * 2**0.5)
        if theirs["wall_seconds"] > PATIENCE_SECONDS / 2 or side**2 > 2**bench.scale:
            break
    graph, theirs, steps = last
    require_agreement("SuperNeuroMAT", np.abs(bench.our_result("sssp", graph, *ON_THE_CHIP).values - steps).max(), 0)
    mine = bench.medians({"": lambda: ours(1, "sssp", graph, *ON_THE_CHIP)})[""]
    row(f"mpi_graphs ({mine['vertices']:,} neurons)", f"{mine['solve_seconds']:.3f} s")
    row("SuperNeuroMAT, sparse", f"{theirs['solve_seconds']:.3f} s")
    target("times faster", theirs["solve_seconds"] / mine["solve_seconds"], least=20)
    large = ours(1, "sssp", f"grid2d:side={round(2 ** (bench.scale / 2 - 0.5))}", *ON_THE_CHIP)
    row(f"mpi_graphs ({large['vertices']:,} neurons)", f"{large['solve_seconds']:.2f} s")
