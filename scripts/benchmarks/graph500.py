"""Graph500's two searches, beside its reference code: on the same edges, and 2 ranks of one thread each.

Each side draws its own 64 roots. Ours are validated; the reference code's validation is not timed, and so is skipped.

As a program, it measures our side on the reference code's file of edges.
"""

import json
import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Bench, Figures, require_agreement, row, target, timed, title
from mpi_graphs.comm.plain import communicator
from mpi_graphs.kernels import parallel
from mpi_graphs.studies.graph500 import measure
from mpi_graphs.studies.graph500.tuples import Tuples

SCALE = 19
_LAUNCH = ("mpirun", "-n", "2")


def run(bench: Bench) -> None:
    title(f"Graph500 at scale {SCALE}, on 2 ranks")
    if bench.graph500 is None:
        return row("skipped", "name a build of graph500_reference_bfs_sssp with --graph500")
    edges = bench.folder / f"graph500-{SCALE}.edges"
    ours = partial(timed, *_LAUNCH, sys.executable, "-m", "benchmarks.graph500", edges)
    found = bench.medians({"reference": partial(_reference, bench.graph500, edges), "ours": ours})
    theirs, mine = found["reference"], found["ours"]
    # They leave loops out of their count, and the specification does not.
    require_agreement("the reference code", abs(theirs["max_nedge"] / mine["bfs_max_nedge"] - 1), 1e-3)
    row("construction", f"{mine['construction_time']:.2f} s; theirs {theirs['construction_time']:.2f} s")
    for name, least in (("bfs", 5), ("sssp", 4)):
        rates = [side[f"{name}_harmonic_mean_TEPS"] for side in (mine, theirs)]
        row(name, f"{rates[0] / 1e6:.0f} million TEPS; theirs {rates[1] / 1e6:.1f}")
        target(f"{name}: times as fast", rates[0] / rates[1], least=least)


def _reference(build: Path, edges: Path) -> Figures:
    program = next(build.rglob("graph500_reference_bfs_sssp")) if build.is_dir() else build
    settings = os.environ | {"TMPFILE": str(edges), "REUSEFILE": "1", "SKIP_VALIDATION": "1"}
    report = subprocess.run([*_LAUNCH, program, str(SCALE)], env=settings, capture_output=True, text=True, check=True)
    fields = re.findall(r"(?m)^(.*): +!? *(\S+)$", report.stdout)
    return {"_".join(name.split()): float(value) for name, value in fields}


def _read_tuples(path: str) -> Tuples:
    """Read this rank's share. Each edge is three 32-bit words, of which the third has the ends' high bits."""
    words, weights = np.memmap(path, np.uint32, "r").reshape(-1, 3), np.memmap(f"{path}.weights", np.float32, "r")
    own = slice(*communicator().share(len(words)))
    return Tuples(words[own, 0].astype(np.int64), words[own, 1].astype(np.int64), np.array(weights[own]))


if __name__ == "__main__":
    with parallel.using(1):
        report = measure(communicator(), _read_tuples(sys.argv[1]))
    if communicator().is_root:
        print(json.dumps(report))
