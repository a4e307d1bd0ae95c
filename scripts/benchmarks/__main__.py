"""Time mpi_graphs beside its peers, in the same run, and check that the answers agree.

Exits 1 if answers disagree. A missed target is reported, and is no failure: it depends on the host.
"""

import argparse
import importlib
import os
import platform
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.harness import KERNELS, Bench

BENCHMARKS = (
    "startup",
    "reading",
    "pagerank",
    "sssp",
    "components",
    "gap",
    "process",
    "growth",
    "apsp",
    "analysis",
    "networkx",
    "poets",
    "board",
    "spiking",
    "streaming",
    "scaling",
    "graph500",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--scale", type=int, default=22, help="the graphs have about 2^scale vertices (default: 22)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each timing; the median counts (default: 3)")
    parser.add_argument("--data", type=Path, help="keep the generated graphs here (default: a temporary folder)")
    parser.add_argument("--gapbs", type=Path, metavar="DIR", help="a build of the GAP Benchmark Suite")
    parser.add_argument("--graph500", type=Path, metavar="DIR", help="a build of Graph500's reference code")
    parser.add_argument(
        "--network", type=Path, metavar="FILE", help="for apsp, analysis, networkx and board, such as SNAP's ca-HepPh"
    )
    parser.add_argument("--crawl", type=Path, metavar="FILE", help="for process: such as wb-cs.stanford")
    parser.add_argument("--only-gap", action="store_true", help="for gap: leave out loading and the other peers")
    parser.add_argument("--kernels", nargs="+", choices=KERNELS, default=KERNELS, help="for gap (default: all six)")
    parser.add_argument("--roads", type=Path, metavar="FILE", help="for analysis: a road network, its zones first")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no benchmark named {', '.join(unknown)}")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with ExitStack() as stack:
        folder = arguments.data or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(parents=True, exist_ok=True)
        bench = Bench(folder, arguments.scale, arguments.repeats, arguments.gapbs, arguments.network, arguments.crawl)
        bench.only_gap, bench.graph500 = arguments.only_gap, arguments.graph500
        bench.kernels, bench.roads = arguments.kernels, arguments.roads
        for name in arguments.names or BENCHMARKS:
            importlib.import_module(f"benchmarks.{name}").run(bench)


main()
