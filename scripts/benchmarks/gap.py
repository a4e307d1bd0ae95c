"""Native on 2 ranks beside an existing build of the GAP Benchmark Suite (Beamer et al. 2015) on 2 threads.

GAP drops loops and repeats, so the graphs have none. It lets dead ends leak, so ours runs with `--dangling drop`. Its
times start from a graph that has in-edges as well as out-edges; ours has only the latter.
"""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Bench, Figures, ours, peer, require_agreement, row, target, title
from benchmarks.peers import ITERATIONS, THREADS
from benchmarks.sssp import weighted_grid, weighted_kronecker

LIKE_GAP = ("--precision", 32, "--dangling", "drop")
_TIMES = {"read_seconds": "Read Time", "build_seconds": "Build Time", "solve_seconds": "Trial Time"}


def run(bench: Bench) -> None:
    if bench.gapbs is None:
        return title("GAP: left out; name its build with --gapbs")
    uniform = f"random:vertices={2**bench.scale},edges={16 * 2**bench.scale},weights=1-255"
    # The targets are set for the Kronecker graph, and for the grid's paths. The rest guards against overfitting.
    for generator, delta in ((weighted_kronecker(bench), 8), (uniform, 8), (weighted_grid(bench), 2000)):
        contest = _Contest(bench, generator)
        contest.iterations()
        contest.same_error()
        contest.whole_process()
        contest.paths(delta)
        contest.components()


class _Contest:
    def __init__(self, bench: Bench, generator: str) -> None:
        title(f"Beside GAP on {generator} without loops and repeats: GAP's seconds, ours, and their ratio")
        self._bench, self._shape = bench, generator.partition(":")[0]
        self._stored = bench.graph_file(generator, ".h5", "--simple")
        self._text = self._for_gap(".el")
        for suffix, text, flag in ((".sg", self._text, "-b"), (".wsg", None, "-wb")):
            if not (path := self._stored.with_suffix(suffix)).exists():
                source = text or self._for_gap(".wel")
                self._gap("converter", "-f", source, flag, partial := path.with_name(f"partial{suffix}"))
                shutil.move(partial, path)

    def _for_gap(self, suffix: str) -> Path:
        if not (path := self._stored.with_suffix(suffix)).exists():
            peer("write_for_gap", self._stored, path)
        return path

    def _gap(self, program: str, *words: object) -> Figures:
        start, environment = time.perf_counter(), os.environ | {"OMP_NUM_THREADS": str(THREADS)}
        command = [str(each) for each in (self._bench.gapbs.resolve() / program, *words)]
        text = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
        times = {name: re.findall(rf"{label}:\s+([\d.]+)", text) for name, label in _TIMES.items()}
        figures = {name: float(found[-1]) for name, found in times.items() if found}
        return {**figures, "text": text, "wall_seconds": time.perf_counter() - start}

    def _race(self, program: str, theirs: tuple, mine: tuple, suffix: str = ".sg") -> tuple[Figures, Figures]:
        ours(2, mine[0], self._stored, *mine[1:])  # fills the kernel cache
        runs = {
            "gap": lambda: self._gap(program, "-f", self._stored.with_suffix(suffix), "-n", 1, "-a", *theirs),
            "ours": lambda: ours(2, mine[0], self._stored, *mine[1:]),
        }
        return tuple(self._bench.medians(runs).values())

    def _report(self, name: str, theirs: float, mine: float, **least: float) -> None:
        if self._shape in least:
            target(f"{name}: {theirs:.3f}, {mine:.3f}", theirs / mine, least=least[self._shape])
        else:
            row(f"{name}: {theirs:.3f}, {mine:.3f}", f"{theirs / mine:.2f}")

    def iterations(self) -> None:
        job = ("pagerank", "--iterations", ITERATIONS, *LIKE_GAP)
        gap, mine = self._race("pr_spmv", ("-i", ITERATIONS, "-t", 0), job)
        _require_same_top(gap, self._bench.our_result(job[0], self._stored, *job[1:]).values)
        self._report(f"{ITERATIONS} iterations", gap["solve_seconds"], mine["solve_seconds"], kronecker=2.5)
        alone = self._bench.medians({"": lambda: ours(1, job[0], self._stored, *job[1:])})[""]
        self._report("  1 rank, and 2", alone["solve_seconds"], mine["solve_seconds"], kronecker=1.7)
        limit = peer("read_indices", self._stored)["solve_seconds"]
        self._report("  only reading the indices", limit, mine["solve_seconds"])

    def same_error(self) -> None:
        """GAP prints only five scores, so its sweeps are repeated here to find their error."""
        folder, logged = self._bench.folder, self._gap("pr", "-f", self._stored.with_suffix(".sg"), "-n", 1, "-a", "-l")
        sweeps = len(re.findall(r"^\s*\d+\s+[\d.]+$", logged["text"], re.MULTILINE))
        peer("gauss_seidel", self._stored, sweeps, folder / "sweeps.npy")
        _require_same_top(logged, swept := np.load(folder / "sweeps.npy"), allowed=1e-2)
        truth = self._bench.our_result("pagerank", self._stored, "--dangling", "drop", "--tolerance", 1e-10).values
        their_error = np.abs(swept - truth).sum()
        for halvings in range(-3, 12):
            job = ("pagerank", "--tolerance", their_error / 2**halvings, *LIKE_GAP)
            error = np.abs(self._bench.our_result(job[0], self._stored, *job[1:]).values - truth).sum()
            if error <= their_error:
                break
        require_agreement("GAP's pr", error, their_error)
        gap, mine = self._race("pr", (), job)
        seconds = mine["build_seconds"] + mine["solve_seconds"]
        self._report("same error, with layout", gap["solve_seconds"], seconds, kronecker=2)
        steps = mine["result"]["iterations"]
        row("  L1 error", f"{their_error:.2g} after {sweeps} sweeps; ours {error:.2g} after {steps} iterations")

    def whole_process(self) -> None:
        runs = {
            "gap": lambda: self._gap("pr_spmv", "-f", self._text, "-n", 1, "-i", ITERATIONS, "-t", 0),
            "ours": lambda: ours(2, "pagerank", self._text, "--iterations", ITERATIONS, *LIKE_GAP),
        }
        gap, mine = self._bench.medians(runs).values()
        self._report("text file to ranks", gap["wall_seconds"], mine["wall_seconds"], kronecker=2)

    def paths(self, delta: int) -> None:
        source = ours(2, "sssp", self._stored, "--verify")["result"]["source"]
        gap, mine = self._race("sssp", ("-r", source, "-d", delta), ("sssp",), ".wsg")
        reached = int(re.search(r"reaches (\d+)", gap["text"])[1])
        require_agreement("GAP's sssp", abs(reached - mine["result"]["reached"]), 0)
        self._report("SSSP", gap["solve_seconds"], mine["solve_seconds"], kronecker=1, grid2d=0.5)

    def components(self) -> None:
        gap, mine = self._race("cc", (), ("components",))
        unseen = mine["vertices"] - int(re.search(r"has (\d+) nodes", gap["text"])[1])  # isolated, after the last edge
        count, largest = (int(re.search(pattern, gap["text"])[1]) for pattern in (r"are (\d+)", r"clusters\n\d+:(\d+)"))
        differences = count + unseen - mine["result"]["count"], largest - mine["result"]["largest"]
        require_agreement("GAP's cc", np.abs(differences).max(), 0)
        self._report("components", gap["solve_seconds"], mine["solve_seconds"], kronecker=0.67)


def _require_same_top(gap: Figures, values: np.ndarray, allowed: float = 1e-3) -> None:
    top = [(int(vertex), float(score)) for vertex, score in re.findall(r"^(\d+):(\S+)$", gap["text"], re.MULTILINE)]
    require_agreement("GAP's PageRank", max(abs(values[vertex] / score - 1) for vertex, score in top), allowed)
