"""The papers' examples on 48 ranks, beside 48 ranks that only start; and a program under `run`, beside itself."""

import sys
from functools import partial

from benchmarks import jacobi
from benchmarks.harness import Bench, ours, require_agreement, row, target, timed, title

#: Each example, and how many times the bare start it may take.
EXAMPLES = {"pagerank": 3, "pagerank --wire bulk": 1.5, "sssp": 6, "sssp --platform spin5": 3}


def run(bench: Bench) -> None:
    title("The examples on 48 ranks, whole process")
    runs = {"bare": lambda: timed("mpirun", "-n", 48, sys.executable, "-c", "import numpy; from mpi4py import MPI")}
    figures = bench.medians(runs | {words: lambda words=words: ours(48, *words.split()) for words in EXAMPLES})
    bare = figures["bare"]["wall_seconds"]
    row("import NumPy and mpi4py", f"{bare:.1f} s")
    for words, most in EXAMPLES.items():
        seconds = figures[words]["wall_seconds"]
        target(f"{words}: {seconds:.1f} s, ratio", seconds / bare, most=most)

    title(f"{jacobi.ITERATIONS} Jacobi iterations, whole process")
    for ranks in (2, 4, 8):
        launch = ("mpirun", "-n", ranks, sys.executable)
        runs = {
            "plain": partial(timed, *launch, jacobi.__file__),
            "run": partial(timed, *launch, "-m", "mpi_graphs", "run", jacobi.__file__),
        }
        plain, under_run = bench.medians(runs).values()
        require_agreement("the plain run", abs(plain["residual"] - under_run["residual"]), 0)
        name = f"{ranks} ranks: {under_run['wall_seconds']:.1f} s under run, ratio"
        target(name, under_run["wall_seconds"] / plain["wall_seconds"], most=3)
