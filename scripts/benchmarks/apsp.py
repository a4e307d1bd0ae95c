"""All-pairs distances on 2 ranks beside igraph's, and the rate of knockouts."""

import numpy as np

from benchmarks.harness import Bench, ours, peer, require_agreement, row, target, title

LIKE_HEPPH = "scale-free:vertices=12008,degree=10"
PROTEINS, KNOCKOUTS = "scale-free:vertices=20000,degree=25", 20


def run(bench: Bench) -> None:
    title(f"Mean distance and diameter of {bench.network or LIKE_HEPPH}")
    ours(2, "convert", bench.network or LIKE_HEPPH, graph := bench.folder / "network.h5", "--undirected")
    ours(2, "apsp", graph)  # fills the kernel cache
    mine, theirs = bench.medians(
        {"mpi_graphs": lambda: ours(2, "apsp", graph), "igraph": lambda: peer("apsp_igraph", graph)}
    ).values()
    require_agreement("igraph", abs(mine["result"]["mean_distance"] - theirs["mean_distance"]), 1e-9)
    row("mpi_graphs", f"{mine['solve_seconds']:.3f} s")
    row("igraph", f"{theirs['solve_seconds']:.3f} s")
    target("times faster", theirs["solve_seconds"] / mine["solve_seconds"], least=20)

    title(f"Knockouts of 5 vertices from {PROTEINS}, with all sources")
    np.savetxt(sets := bench.folder / "sets.txt", np.random.default_rng(0).choice(20000, (KNOCKOUTS - 1, 5)), "%d")
    figures = ours(2, "apsp", PROTEINS, "--knockouts", sets)
    row(f"{figures['edges'] // 2:,} undirected edges", f"{KNOCKOUTS / figures['solve_seconds']:.1f} a second")
