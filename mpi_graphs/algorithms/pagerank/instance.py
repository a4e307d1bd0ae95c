"""An instance of PageRank as every method receives it, and the rule that ends its iteration."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.run import Run
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.errors import ConvergenceError, InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.fingerprint import values_fingerprint
from mpi_graphs.kernels import parallel

DEFAULT_TOLERANCE = 1e-9
_SPARE_ITERATIONS = 10
_UNDAMPED_ITERATIONS = 1000


@dataclass(frozen=True)
class Settings:
    """The options that decide when the iteration ends, and in which arithmetic."""

    damping: float = 0.85
    tolerance: float | None = None
    iterations: int | None = None
    max_iterations: int | None = None
    weighted: bool = False
    dangling: str = "spread"
    precision: int | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Settings":
        """Pick the settings from the options. Of several damping factors the largest counts, as it converges last."""
        dampings = as_list(given.get("damping", cls.damping))
        if not dampings or len(set(dampings)) < len(dampings):
            raise InputError("give one or more different damping factors")
        own = {each.name: given[each.name] for each in fields(cls) if each.name in given}
        return cls(**own | {"damping": max(dampings)})

    @property
    def target(self) -> float:
        return self.tolerance or DEFAULT_TOLERANCE

    @property
    def converges(self) -> bool:
        """Whether the run goes on to the one fixed point, so that the way there does not matter."""
        return self.iterations is None and self.damping < 1

    @property
    def is_rescaled(self) -> bool:
        """Whether to solve as if dead ends did not leak, which converges sooner, and scale that to the answer."""
        return self.dangling == "drop" and self.converges

    @property
    def may_stall(self) -> bool:
        """Whether the run may end at rounding's floor, short of the default tolerance."""
        return self.converges and self.tolerance is None

    @property
    def most_iterations(self) -> int:
        if count := self.iterations or self.max_iterations:
            return count
        return _UNDAMPED_ITERATIONS if self.damping == 1 else self.enough_iterations

    @property
    def enough_iterations(self) -> int:
        """Bound the iterations: the first residual is at most 2, and an exact step shrinks it by the damping factor."""
        needed = (math.log(self.target) - math.log(2)) / math.log(self.damping) if self.damping else 0
        return max(math.ceil(needed), 0) + _SPARE_ITERATIONS


class PageRankInstance(NamedTuple):
    graph: Graph
    settings: Settings
    weights: np.ndarray | None
    #: This rank's part of a vector that sums to 1, or None for the uniform one.
    teleport: np.ndarray | None
    #: Likewise: the values to begin with, or None for equal ones.
    start: np.ndarray | None = None
    #: Likewise: where the value of dead ends goes, or None if it teleports.
    dangling_to: np.ndarray | None = None

    def first_values(self, real: type) -> np.ndarray:
        graph = self.graph
        return parallel.full(graph.own_count, 1 / graph.vertex_count if self.start is None else self.start, real)

    def jumps(self, teleporting: float, dangling_mass: float) -> float | np.ndarray:
        """What each own vertex gets of these two amounts, which follow no edge."""
        if self.dangling_to is not None:
            return self._replace(dangling_to=None).jumps(teleporting, 0) + dangling_mass * self.dangling_to
        jumping = teleporting + dangling_mass
        return jumping / self.graph.vertex_count if self.teleport is None else jumping * self.teleport

    def spreads(self) -> bool:
        """Whether any vertex has no out-edge, and its value is to be spread. Collective."""
        return self.settings.dangling == "spread" and self.graph.comm.any((self.graph.out_degrees() == 0).any())


def weight_fractions(graph: Graph, weights: np.ndarray) -> np.ndarray:
    """Each edge's part of its source's whole weight, which any precision holds. Scaled first, so no sum overflows."""
    rows, largest = graph.sources() - graph.first_id, np.zeros(graph.own_count)
    np.maximum.at(largest, rows, weights.astype(float))
    scaled = weights / np.where(largest > 0, largest, 1)[rows]
    return scaled / np.maximum(np.bincount(rows, scaled, graph.own_count), 1)[rows]


class Variant(NamedTuple):
    """One of several rankings that share their passes over the edges."""

    name: str
    damping: float
    teleport: np.ndarray | None


class Iteration:
    """The passes of a run. Loop over it, and `record` each one's residual.

    Rounding may keep the residual above the default tolerance. The run then ends at a residual that has not fallen,
    and is no more than the `floor`; or else once exact arithmetic would have converged.
    """

    def __init__(self, settings: Settings, floor: float = 0.0) -> None:
        self._settings, self._floor = settings, floor
        self.count = 0
        self.residuals: list[float] = []
        self.notes: list[str] = []
        self._save: Callable[[bool], None] = lambda is_last: None

    def keep_in(self, saver: Saver, current_values: Callable[[], np.ndarray]) -> None:
        """Go on from the saver's count and residuals, and save whenever that is due."""
        if saver.state:
            self.count, self.residuals = len(saver.state), list(saver.state)
            self.notes.append(f"resumed from {saver.path}, after {self.count:,} iterations")

        def save(is_last: bool) -> None:
            if is_last or saver.is_due():
                saver.save(self.residuals, current_values(), is_last)

        self._save = save

    @property
    def needs_residuals(self) -> bool:
        return self._settings.iterations is None

    def record(self, residual: float) -> None:
        self.residuals.append(float(residual))

    def __iter__(self) -> Iterator[int]:
        settings = self._settings
        with progress.track("iterating", settings.iterations) as advance:
            advance(self.count)
            is_done = self.count > 0 and self._is_done()
            while not is_done and self.count < settings.most_iterations:
                self.count += 1
                yield self.count
                advance(1)
                is_done = self._is_done()
                self._save(is_done or self.count == settings.most_iterations)
        if not is_done:
            raise ConvergenceError(self.count, self.residuals[-1], settings.target)

    def finish(self, values: np.ndarray, arithmetic: str, stopwatch: Stopwatch, **more: Any) -> Run:
        facts = {"iterations": self.count, "residual": self.residuals[-1], "arithmetic": arithmetic}
        history = {"residual": np.array(self.residuals)}
        return Run({"pagerank": values}, facts, stopwatch, history=history, notes=self.notes, **more)

    def _is_done(self) -> bool:
        if not self.needs_residuals:
            return self.count == self._settings.iterations
        settings, residual = self._settings, self.residuals[-1]
        if residual <= settings.target:
            return True
        has_stalled = self.count > 1 and self.residuals[-2] <= residual <= self._floor
        return settings.may_stall and (has_stalled or self.count >= settings.enough_iterations)


def saver_for(
    instance: PageRankInstance, checkpoint: CheckpointSource, batch: Sequence[Variant] = (), **more: object
) -> Saver | None:
    """Return the checkpoint's saver, or None without one. `--max-iterations` may change, to give a job longer."""
    if checkpoint is None:
        return None
    graph, batch = instance.graph, batch or [Variant("", instance.settings.damping, instance.teleport)]
    options = {name: value for name, value in vars(instance.settings).items() if name != "max_iterations"}
    # Their last bits depend on the number of ranks, so they are rounded.
    teleports = [each.teleport is None or values_fingerprint(graph, each.teleport.astype(np.float32)) for each in batch]
    options |= {"dampings": [each.damping for each in batch], "personalization": teleports, **more}
    for name, vector in (("start", instance.start), ("dangling_to", instance.dangling_to)):
        options[name] = None if vector is None else [values_fingerprint(graph, vector.astype(np.float32))]
    return Saver(checkpoint, graph, describe_job("pagerank", graph, instance.weights, options))
