"""Native components on 2 ranks beside SciPy's."""

import numpy as np

from benchmarks.harness import Bench, ours, peer, require_agreement, row, target, title


def run(bench: Bench) -> None:
    title(f"Components of {(generator := f'kronecker:scale={bench.scale},degree=16')}")
    graph, answer = bench.graph_file(generator, ".h5"), bench.folder / "scipy.npy"
    values = bench.our_result("components", graph).values
    figures = bench.medians(
        {"mpi_graphs": lambda: ours(2, "components", graph), "SciPy": lambda: peer("components_scipy", graph, answer)}
    )
    require_agreement("SciPy", np.count_nonzero(np.load(answer) != values), 0)
    for name, each in figures.items():
        row(name, f"{each['solve_seconds']:.3f} s")
    target("times faster", figures["SciPy"]["solve_seconds"] / figures["mpi_graphs"]["solve_seconds"], least=8)
