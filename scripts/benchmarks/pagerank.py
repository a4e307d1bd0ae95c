"""Native PageRank on 2 ranks beside GraphBLAS, SciPy and NetworKit: the iterations, the whole way, and memory."""

from pathlib import Path

import numpy as np

from benchmarks.harness import Bench, ours, peer, require_agreement, row, target, title
from benchmarks.peers import ITERATIONS

PEERS = ("graphblas", "scipy", "networkit")
OPTIONS = ("--iterations", ITERATIONS)


def run(bench: Bench) -> None:
    generator = f"kronecker:scale={bench.scale},degree=16"
    stored, text = (bench.graph_file(generator, suffix, "--simple") for suffix in (".h5", ".txt"))
    _iterations(bench, stored, generator)
    _whole_way(bench, text, "sorted by source")
    _whole_way(bench, shuffled_copy(text), "in random order")
    _memory(text)


def shuffled_copy(text: Path) -> Path:
    path = text.with_suffix(".shuffled.txt")
    if not path.exists():
        peer("shuffle_lines", text, path)
    return path


def _iterations(bench: Bench, stored: Path, generator: str) -> None:
    title(f"PageRank, {ITERATIONS} float64 iterations on {generator} without loops and repeats; 2 ranks or threads")
    values = bench.our_result("pagerank", stored, *OPTIONS).values
    runs = {name: lambda name=name: peer(f"pagerank_{name}", stored, bench.folder / f"{name}.npy") for name in PEERS}
    figures = bench.medians({"ours": lambda: ours(2, "pagerank", stored, *OPTIONS), **runs})
    mine = figures["ours"]
    row(
        f"mpi_graphs ({mine['edges']:,} edges)",
        f"{mine['solve_seconds']:.2f} s, after {mine['build_seconds']:.2f} s of layout",
    )
    for name in PEERS:
        difference = np.abs(np.load(bench.folder / f"{name}.npy") - values).sum()
        require_agreement(name, difference, 1e-9)
        row(name, f"{figures[name]['solve_seconds']:.2f} s; L1 difference {difference:.1g}")
    fastest = min(figures[name]["solve_seconds"] for name in PEERS)
    target("times faster than the fastest", fastest / mine["solve_seconds"], least=2)


def _whole_way(bench: Bench, text: Path, order: str) -> None:
    title(f"From a text file ({text.stat().st_size / 1e6:,.0f} MB, {order}) to ranks, whole process")
    values, answer = bench.our_result("pagerank", text, *OPTIONS).values, bench.folder / "text.npy"
    figures = bench.medians(
        {
            "mpi_graphs": lambda: ours(2, "pagerank", text, *OPTIONS),
            "pyarrow + SciPy": lambda: peer("pagerank_text", text, answer),
        }
    )
    require_agreement("pyarrow + SciPy", np.abs(np.load(answer) - values).sum(), 1e-9)
    for name, each in figures.items():
        steps = ", ".join(f"{step} {each[f'{step}_seconds']:.1f}" for step in ("read", "build", "solve"))
        row(name, f"{each['wall_seconds']:.1f} s ({steps})")
    target("times faster", figures["pyarrow + SciPy"]["wall_seconds"] / figures["mpi_graphs"]["wall_seconds"], least=2)


def _memory(text: Path) -> None:
    title("Peak resident memory from the text file, Python, MPI and Numba included")
    for ranks in (1, 2, 4, 8):
        summary = ours(ranks, "pagerank", text, *OPTIONS)
        per_edge = summary["peak_total_bytes"] / summary["edges"]
        row(f"{ranks} ranks", f"{summary['peak_rank_bytes'] / 1e6:,.0f} MB a rank; {per_edge:.1f} bytes an edge in all")
        if ranks == 2:
            target("bytes an edge on 2 ranks", per_edge, most=32)
