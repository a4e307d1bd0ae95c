"""Our whole first call in a plain process, beside a trial of the GAP Benchmark Suite (Beamer et al. 2015).

Both have 2 threads. GAP drops loops and repeats, so the graphs have none. It lets dead ends leak, so ours does too. Its
trials start from a graph that has in-edges as well as out-edges; ours has only the latter.
"""

import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import threads
from benchmarks.harness import KERNELS, Bench, Figures, first_call, ours, peer, require_agreement, row, target, title
from benchmarks.peers import ITERATIONS, THREADS
from benchmarks.shapes import shapes, shuffled_shapes

LIKE_GAP = {"precision": 32, "dangling": "drop"}
TOLERANCE = 1e-6
TO_TOLERANCE, HOPS = "PageRank to 1e-6", "hops"
_BASIC = ("pr", "sssp", "bfs", "cc")
_LEAST_RATIOS = {"pr": 0.9, "sssp": 0.9, "bfs": 0.7, "cc": 0.9, "bc": 1.3}
_TIMES = {"read_seconds": "Read Time", "build_seconds": "Build Time", "trial_seconds": "Trial Time"}
#: As many as the benchmark's rules ask for.
_BC_SOURCES = 4
#: GAP's best delta is looked for among these multiples of the mean weight.
_DELTAS = (1 / 128, 1 / 32, 1 / 8, 1 / 2, 2, 8, 32)


class _Cell(NamedTuple):
    work: str
    theirs: float
    mine: float
    on_two_ranks: float
    is_weighted: bool = False

    @classmethod
    def of(cls, work: str, race: tuple[Figures, ...], is_weighted: bool = False) -> "_Cell":
        gap, *ours = race
        return cls(work, gap["trial_seconds"], *(each["call_seconds"] for each in ours), is_weighted)


def run(bench: Bench) -> None:
    if bench.gapbs is None:
        title("GAP: left out; name its build with --gapbs")
    else:
        _run_contests(bench, shapes(bench), with_others=True)
        _run_contests(bench, shuffled_shapes(bench), with_others=False)
    if bench.kernels == KERNELS:
        threads.run(bench)


def _run_contests(bench: Bench, graphs: dict[str, str], with_others: bool) -> None:
    cells: dict[str, dict[str, _Cell]] = {}
    for shape, generator in graphs.items():
        contest = _Contest(bench, generator)
        title(f"{shape}, {generator} without loops and repeats: GAP's seconds, ours (on 2 ranks), and their ratio")
        for kernel, measure in contest.measures():
            if kernel in bench.kernels:
                cell = cells.setdefault(kernel, {})[f"{measure.__name__}, {shape}"] = measure()
                name = f"{cell.work}: {cell.theirs:.3f}, {cell.mine:.3f} ({cell.on_two_ranks:.3f})"
                if kernel in _LEAST_RATIOS:
                    target(name, cell.theirs / cell.mine, least=_LEAST_RATIOS[kernel])
                else:
                    row(name, f"{cell.theirs / cell.mine:.2f}")
        if with_others and not bench.only_gap and bench.kernels == KERNELS:
            basic = [cell for kernel in _BASIC for name, cell in cells[kernel].items() if name.endswith(shape)]
            contest.with_loading(basic)
            contest.beside_networkit(basic)
            contest.beside_igraph()
    for kernels, least in ((_BASIC, 1.5), (("bc",), 1.3), (("tc",), 1)):
        if chosen := {name: cell for kernel in kernels for name, cell in cells.get(kernel, {}).items()}:
            title(f"Over {', '.join(kernels)} on {', '.join(graphs)}")
            _summarise(chosen, least)


def _summarise(cells: dict[str, _Cell], least: float) -> None:
    ratios = {name: cell.theirs / cell.mine for name, cell in cells.items()}
    on_two_ranks = statistics.geometric_mean(cell.theirs / cell.on_two_ranks for cell in cells.values())
    target("geometric mean", statistics.geometric_mean(ratios.values()), least=least)
    row("the same on 2 ranks of one thread", f"{on_two_ranks:.2f}")
    worst = min(ratios, key=ratios.__getitem__)
    row(f"the worst: {worst}", f"{ratios[worst]:.2f}")


class _Contest:
    def __init__(self, bench: Bench, generator: str) -> None:
        self._generator = generator
        self._bench, self._values = bench, bench.folder / "ours.npy"
        self._stored = bench.graph_file(generator, ".h5", "--simple")
        self._texts = {suffix: bench.plain_text(generator, suffix, "--simple") for suffix in (".el", ".wel")}
        self._info = ours(1, "sssp", self._stored, "--verify")
        self._source = self._info["result"]["source"]
        is_undirected = self._info["reading"]["direction"] == "undirected"
        for suffix, text, flag in ((".sg", ".el", "-b"), (".wsg", ".wel", "-wb")):
            self._convert(self._texts[text], is_undirected, flag, self._stored.with_suffix(suffix))

    def measures(self) -> list[tuple[str, Callable[[], _Cell]]]:
        of_basic = [("pr", self.to_tolerance), ("pr", self.iterations), ("sssp", self.paths), ("bfs", self.hops)]
        return [*of_basic, ("cc", self.components), ("bc", self.betweenness), ("tc", self.triangles)]

    def _convert(self, text: Path, is_undirected: bool, flag: str, path: Path) -> None:
        if not path.exists():
            unfinished, symmetric = path.with_name(f"partial{path.suffix}"), ["-s"] if is_undirected else []
            self._gap("converter", "-f", text, *symmetric, flag, unfinished)
            shutil.move(unfinished, path)

    def _gap(self, program: str, *words: object) -> Figures:
        start, environment = time.perf_counter(), os.environ | {"OMP_NUM_THREADS": str(THREADS)}
        command = [str(each) for each in (self._bench.gapbs.resolve() / program, *words)]
        text = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
        times = {name: re.findall(rf"{label}:\s+([\d.]+)", text) for name, label in _TIMES.items()}
        figures = {name: float(found[-1]) for name, found in times.items() if found}
        return {**figures, "text": text, "wall_seconds": time.perf_counter() - start}

    def _graph_for(self, program: str) -> Path:
        """GAP counts triangles only in an undirected graph."""
        if program == "tc":
            return self._bench.graph_file(self._generator, ".h5", "--simple", "--undirected")
        return self._stored

    def _trial(self, program: str, *words: object) -> Figures:
        graph = self._graph_for(program).with_suffix(".wsg" if program == "sssp" else ".sg")
        return self._gap(program, "-f", graph, "-n", 1, "-a", *words)

    def _call(self, algorithm: str, **options: object) -> np.ndarray:
        first_call(algorithm, self._stored, self._values, **options)
        return np.load(self._values)

    def _race(self, trial: tuple, algorithm: str, **options: object) -> tuple[Figures, ...]:
        call = partial(first_call, algorithm, self._graph_for(trial[0]), self._values, **options)
        runs = {
            "gap": lambda: self._trial(*trial),
            "ours": lambda: call(threads=THREADS),
            "ranks": lambda: call(2, threads=1),
        }
        runs["ours"](), runs["ranks"]()  # which fills the kernel cache
        return tuple(self._bench.medians(runs).values())

    def to_tolerance(self) -> _Cell:
        """Our tolerance is halved until our true error is no larger than GAP's. GAP prints only five scores, so its
        sweeps are repeated here to find their error."""
        trial, swept = ("pr", "-t", TOLERANCE, "-i", 1000), self._bench.folder / "sweeps.npy"
        logged = self._trial(*trial, "-l")
        sweeps = len(re.findall(r"^\s*\d+\s+[\d.]+$", logged["text"], re.MULTILINE))
        peer("gauss_seidel", self._stored, sweeps, swept)
        _require_same_top(logged, np.load(swept))
        truth = self._call("pagerank", dangling="drop", tolerance=1e-11, method="power")
        their_error = np.abs(np.load(swept) - truth).sum()
        for tolerance in (TOLERANCE / 2**halvings for halvings in range(4)):
            error = np.abs(self._call("pagerank", tolerance=tolerance, **LIKE_GAP) - truth).sum()
            if error <= their_error:
                break
        require_agreement("GAP's pr", error, their_error)
        race = self._race(trial, "pagerank", tolerance=tolerance, **LIKE_GAP)
        passes = race[1]["result"]["iterations"]
        row("L1 error", f"{their_error:.2g} after {sweeps} sweeps; ours {error:.2g} after {passes}")
        return _Cell.of(TO_TOLERANCE, race)

    def iterations(self) -> _Cell:
        race = self._race(("pr_spmv", "-i", ITERATIONS, "-t", 0), "pagerank", iterations=ITERATIONS, **LIKE_GAP)
        _require_same_top(race[0], np.load(self._values))
        return _Cell.of(f"{ITERATIONS} iterations", race)

    def paths(self) -> _Cell:
        weight = peer("mean_weight", self._stored)["mean_weight"]
        trials = [("sssp", "-r", self._source, "-d", max(round(weight * factor), 1)) for factor in _DELTAS]
        best = min(trials, key=lambda trial: self._trial(*trial)["trial_seconds"])
        gap, mine, _ = race = self._race(best, "sssp", source=self._source)
        self._require_same_reach(gap, r"reaches (\d+)", mine)
        return _Cell.of(f"SSSP (delta {best[-1]})", race, is_weighted=True)

    def hops(self) -> _Cell:
        gap, mine, _ = race = self._race(("bfs", "-r", self._source), "sssp", source=self._source, unweighted=True)
        self._require_same_reach(gap, r"Tree has (\d+)", mine)
        ours(1, "sssp", self._stored, "--unweighted", "--verify")
        return _Cell.of(HOPS, race)

    def components(self) -> _Cell:
        gap, mine, _ = race = self._race(("cc",), "components")
        unseen = self._info["vertices"] - _number(gap, r"has (\d+) nodes")  # isolated, after the last edge
        count, largest = _number(gap, r"are (\d+)"), _number(gap, r"clusters\n\d+:(\d+)")
        differences = count + unseen - mine["result"]["count"], largest - mine["result"]["largest"]
        require_agreement("GAP's cc", np.abs(differences).max(), 0)
        return _Cell.of("components", race)

    def betweenness(self) -> _Cell:
        """From the sources that GAP picks. It prints its five highest values, as shares of the highest."""
        trial = ("bc", "-i", _BC_SOURCES)
        sources = [int(each) for each in re.findall(r"Source:\s+(\d+)", self._trial(*trial, "-l")["text"])]
        race, values = self._race(trial, "betweenness", sources=sources), np.load(self._values)
        values *= 1 if race[1]["settings"]["directed"] else 2
        for source in sources:  # GAP counts a path for its source too
            values[source] += ours(1, "sssp", self._stored, "--unweighted", "--source", source)["result"]["reached"] - 1
        _require_same_top(race[0], values / values.max())
        return _Cell.of(f"betweenness from {_BC_SOURCES} sources", race)

    def triangles(self) -> _Cell:
        """GAP finds only the total. We also give each vertex's count and coefficient."""
        self._convert(self._texts[".el"], True, "-b", self._graph_for("tc").with_suffix(".sg"))
        gap, mine, on_two_ranks = race = self._race(("tc",), "clustering")
        for each in (mine, on_two_ranks):
            require_agreement("GAP's tc", abs(_number(gap, r"(\d+) triangles") - each["result"]["triangles"]), 0)
        return _Cell.of("triangles", race)

    def with_loading(self, cells: list[_Cell]) -> None:
        """Both load the same text file, once. Our loading includes that of the compiler."""
        loads = {}
        for is_weighted, program, suffix in ((False, "bfs", ".el"), (True, "sssp", ".wel")):
            text = self._texts[suffix]
            load = partial(ours, 1, "info", text, "--format", "edges", "--threads", THREADS)
            load()  # fills the caches
            loads[is_weighted] = self._gap(program, "-f", text, "-n", 0), load()
        for cell in cells:
            gap, mine = loads[cell.is_weighted]
            built = gap["build_seconds"] + cell.theirs, mine["build_seconds"] + cell.mine
            whole = built[0] + gap["read_seconds"], built[1] + mine["read_seconds"] + mine["jit_seconds"]
            row(f"{cell.work}, with loading", f"from edges {_beside(*built)}; from text {_beside(*whole)}")

    def beside_networkit(self, cells: list[_Cell]) -> None:
        """Once, on the same threads. Its graphs are built beforehand."""
        theirs = peer("all_networkit", self._stored, self._source, TOLERANCE)
        count = first_call("components", self._stored, self._values)["result"]["count"]
        differences = theirs["reached"] - self._info["result"]["reached"], theirs["count"] - count
        require_agreement("NetworKit", np.abs(differences).max(), 0)
        for cell, name in zip(cells, ("tolerance", "iterations", "paths", "hops", "components"), strict=True):
            row(f"NetworKit's {cell.work}", _beside(theirs[f"{name}_seconds"], cell.mine))

    def beside_igraph(self) -> None:
        """Each with its defaults, once."""
        answer = self._bench.folder / "igraph.npy"
        self._call("pagerank")
        mine = first_call("pagerank", self._stored, self._values)
        theirs = peer("pagerank_igraph", self._stored, answer)
        require_agreement("igraph", np.abs(np.load(answer) - np.load(self._values)).sum(), 1e-8)
        row("igraph's PageRank, and our default", _beside(theirs["solve_seconds"], mine["call_seconds"]))

    @staticmethod
    def _require_same_reach(gap: Figures, pattern: str, mine: Figures) -> None:
        require_agreement("GAP's search", abs(_number(gap, pattern) - mine["result"]["reached"]), 0)


def _beside(theirs: float, mine: float) -> str:
    return f"{theirs:.2f} / {mine:.2f} = {theirs / mine:.2f}"


def _number(gap: Figures, pattern: str) -> int:
    return int(re.search(pattern, gap["text"])[1])


def _require_same_top(gap: Figures, values: np.ndarray) -> None:
    top = [(int(vertex), float(score)) for vertex, score in re.findall(r"^(\d+):(\S+)$", gap["text"], re.MULTILINE)]
    require_agreement("GAP's highest values", max(abs(values[vertex] / score - 1) for vertex, score in top), 1e-3)
