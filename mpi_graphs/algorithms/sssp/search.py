"""From what a caller asks for to the instance that a method solves, turned round and with scaled weights, and back."""

import numpy as np

from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import EdgeRun, Run
from mpi_graphs.algorithms.sssp import tree
from mpi_graphs.algorithms.sssp.instance import SsspInstance, checked_lengths, source_ids
from mpi_graphs.algorithms.weight_scale import distance_unit, scaled_weights, verify_rounding
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.build import reversed_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.subgraph import subgraph
from mpi_graphs.hardware.platform import NATIVE

#: In binary floats 0.29 times 100 falls just short of 29.
_ROUNDING_ROOM = 1 + 1e-15


class Search:
    """One search, as its plan asks for it. All that it does is collective."""

    def __init__(self, graph: Graph, plan: Plan) -> None:
        reverse, weight_scale = plan["reverse"], plan["weight_scale"]
        cutoff = np.inf if plan["cutoff"] is None else float(plan["cutoff"])
        self._is_reversed = reverse
        self._exact_weights = checked_lengths(graph, plan.weights(graph))
        self._nearest: np.ndarray | None = None
        self.stopwatch = Stopwatch()
        if reverse:
            with self.stopwatch("build"):
                graph = reversed_graph(graph, graph.weights)
            if self._exact_weights is not None:
                self._exact_weights = graph.weights

        weights, rounding_notes = scaled_weights(graph.comm, self._exact_weights, weight_scale)
        self._is_rounded = weights is not None and bool(rounding_notes)
        self._unit = distance_unit(self._exact_weights, weight_scale)
        if self._unit != 1:
            cutoff = cutoff * self._unit * _ROUNDING_ROOM

        starts, source_notes = source_ids(graph, plan["source"], plan["sources"])
        self.instance = SsspInstance(graph, weights, starts, plan["mode"], cutoff)
        self.notes = source_notes + rounding_notes

    def in_original_unit(self, found: np.ndarray) -> np.ndarray:
        """Convert the distances, as the method gave them, to the unit of the caller's weights."""
        return found if self._unit == 1 else found / self._unit

    def path_edges(self, run: Run, found: np.ndarray) -> Graph:
        """Return the edges of all shortest paths, in the direction that the caller's graph has them."""
        on_paths = run.chosen_edges if isinstance(run, EdgeRun) else tree.tight_edges(self.instance, found)
        part = subgraph(self.instance.graph, np.flatnonzero(np.isfinite(found)), on_paths)
        return reversed_graph(part, part.weights) if self._is_reversed else part

    def add_nearest(self, run: Run, found: np.ndarray) -> None:
        """Add each vertex's nearest source to the run's columns, after the distances, and the counts to its facts."""
        from mpi_graphs.algorithms.sssp import nearest

        ids = self._nearest = nearest.nearest_ids(self.instance, found)
        first = {"distance": run.columns["distance"], "nearest": nearest.nearest_labels(self.instance.graph, ids)}
        run.columns = first | run.columns
        run.facts["nearest"] = nearest.largest_cells(self.instance, ids)

    def verify(self, run: Run) -> str:
        """Checks the distances that the caller was given."""
        from mpi_graphs.algorithms.sssp import native
        from mpi_graphs.algorithms.sssp.nearest import verify_nearest
        from mpi_graphs.algorithms.sssp.verify import verify

        graph, reported = self.instance.graph, run.columns["distance"]
        found = reported if self._unit == 1 else np.rint(reported * self._unit)
        finding = verify(self.instance, found)
        if self._nearest is not None:
            finding += f"; {verify_nearest(self.instance, found, self._nearest)}"
        if not self._is_rounded:
            return finding
        exact = native.run(SsspInstance(graph, self._exact_weights, self.instance.sources), NATIVE).columns["distance"]
        exact[np.isinf(reported)] = np.inf  # beyond the cutoff
        return f"{finding}; {verify_rounding(graph.comm, reported, exact)}"
