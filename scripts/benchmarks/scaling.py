"""What a rank sends and holds in native PageRank, from 1 to 16 ranks. Neither depends on having that many cores."""

from benchmarks.harness import Bench, ours, row, title
from mpi_graphs.formats.results import read_result

ITERATIONS = 2


def run(bench: Bench) -> None:
    vertices, result = 2**bench.scale, bench.folder / "ours.h5"
    for generator in (f"kronecker:scale={bench.scale},degree=16", f"random:vertices={vertices},edges={16 * vertices}"):
        title(f"The largest rank in PageRank of {generator}, from HDF5")
        for ranks in (1, 2, 4, 8, 16):
            ours(ranks, "pagerank", bench.graph_file(generator, ".h5"), "--iterations", ITERATIONS, "-o", result)
            ledger = read_result(result, values=False).ledger
            sent, memory = ledger.counters["bytes_sent"].max() / ITERATIONS, ledger.memory_bytes["ram"].max()
            row(f"{ranks} ranks", f"sends {sent / 1e6:.1f} MB an iteration, and holds {memory / 1e6:,.0f} MB")
