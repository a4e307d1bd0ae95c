"""Running commands, and reporting ratios."""

import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi_graphs.formats.results import StoredResult, read_result

Figures = dict[str, Any]
#: After a generator: the same graph, with its labels in a random order.
SHUFFLED = ", shuffled"
#: GAP's.
KERNELS = ("pr", "sssp", "bfs", "cc", "bc", "tc")


def timed(*command: object) -> Figures:
    """The JSON that a command prints, if any, and its `wall_seconds`."""
    start = time.perf_counter()
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{' '.join(done.args)} failed:\n{done.stderr}")
    return {**json.loads(done.stdout or "{}"), "wall_seconds": seconds}


def ours(ranks: int, *words: object) -> Figures:
    summary = timed(*_python(ranks), "mpi_graphs", *words, "--json", "--quiet")
    return {**summary.get("measured", {}), **summary}


def first_call(algorithm: str, graph: Path, values: Path, ranks: int = 1, **options: object) -> Figures:
    """In a new process, or on several. The values are saved."""
    return timed(*_python(ranks), "benchmarks.first_call", algorithm, graph, values, json.dumps(options))


def _python(ranks: int) -> list[object]:
    return [*(["mpirun", "-n", ranks] if ranks > 1 else []), sys.executable, "-m"]


def peer(name: str, *words: object) -> Figures:
    return timed(sys.executable, "-m", "benchmarks.peers", name, *words)


@dataclass
class Bench:
    folder: Path
    scale: int
    repeats: int
    gapbs: Path | None
    network: Path | None
    crawl: Path | None
    only_gap: bool = False
    graph500: Path | None = None
    kernels: Sequence[str] = KERNELS
    roads: Path | None = None

    def graph_file(self, generator: str, suffix: str, *options: str) -> Path:
        path = self.folder / (re.sub(r"\W+", "-", "-".join([generator, *options])) + suffix)
        if not path.exists() and generator.endswith(SHUFFLED):
            peer("shuffle_labels", self.graph_file(generator.removesuffix(SHUFFLED), suffix, *options), path)
        elif not path.exists():
            ours(2, "generate", generator, path, *options)
        return path

    def plain_text(self, generator: str, suffix: str, *options: str) -> Path:
        stored = self.graph_file(generator, ".h5", *options)
        if not (path := stored.with_suffix(suffix)).exists():
            peer("write_plain_text", stored, partial := path.with_name(f"partial{suffix}"))
            partial.rename(path)
        return path

    def our_result(self, *words: object) -> StoredResult:
        """Also fills the kernel cache."""
        ours(2, *words, "-o", self.folder / "ours.h5")
        return read_result(self.folder / "ours.h5")

    def medians(self, runs: dict[str, Callable[[], Figures]]) -> dict[str, Figures]:
        """The contenders take turns, so that a slow spell of the host hits all alike."""
        rounds = [{name: run() for name, run in runs.items()} for _ in range(self.repeats)]
        return {
            name: {
                key: statistics.median(each[name][key] for each in rounds) if isinstance(value, float) else value
                for key, value in rounds[0][name].items()
            }
            for name in runs
        }


def title(text: str) -> None:
    print(f"\n{text}", flush=True)


def row(name: str, text: str) -> None:
    print(f"  {name:<44}{text}", flush=True)


def target(name: str, figure: float, *, least: float | None = None, most: float | None = None) -> None:
    is_met = (least is None or figure >= least) and (most is None or figure <= most)
    bound = f"at least {least}" if most is None else f"at most {most}"
    row(name, f"{figure:.2f}  (target: {bound}; {'met' if is_met else 'MISSED'})")


def require_agreement(name: str, difference: float, allowed: float) -> None:
    if not difference <= allowed:
        sys.exit(f"the answer of {name} differs from ours by {difference:.3g}; {allowed:.3g} is allowed")
