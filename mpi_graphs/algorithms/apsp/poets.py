"""APSP on POETS, by the three scalings of SSSP in Rafiev et al. 2022, section 5.4.

A run has `clones` copies of the graph, each following `width` sources. Runs are repeated until all sources are done.
"""

import functools
from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.apsp import programs
from mpi_graphs.algorithms.apsp.centrality import add_rows
from mpi_graphs.algorithms.apsp.instance import ApspInstance
from mpi_graphs.algorithms.apsp.tally import merged, tally_rows
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.weight_scale import distance_unit, scaled_weights
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.memory import graph_bytes, require_memory
from mpi_graphs.engines.vertex import execute
from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.build import build_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message

_LESS = Message("use {scaling='combined'}, or fewer {sources}")
_MOST_BLOCKS = 2**16


class _Plan(NamedTuple):
    width: int
    clones: int
    #: Whether a source takes a bit of a message, and not a whole length.
    uses_bits: bool
    length_type: np.dtype

    @property
    def unreached(self) -> int:
        return np.iinfo(self.length_type).max


def run(
    instance: ApspInstance,
    platform: Platform,
    mode: str = "auto",
    scaling: str = "combined",
    width: int | None = None,
    clones: int | None = None,
    boxes: int | None = None,
    mapping: str | None = None,
    weight_scale: float | None = None,
) -> Run:
    graph, exact, sources, targets, store, arrivals = instance
    mode = "sync" if mode == "auto" else mode
    weights, notes = scaled_weights(graph.comm, exact, weight_scale)
    unit = distance_unit(exact, weight_scale)
    cluster = Cluster(platform, boxes)
    plan = _plan(graph, weights, len(sources), cluster, mode, scaling, width, clones)
    _check_room(graph, platform, cluster, plan)

    stopwatch = Stopwatch()
    with stopwatch("build"):
        islands = _cloned(graph, weights, plan.clones)
        program = programs.define(plan.width, plan.uses_bits, plan.length_type)
    given = {"is_async": mode == "async"}
    weight_type = None if exact is None else exact.dtype
    per_run = plan.width * plan.clones
    batches = [sources[start : start + per_run] for start in range(0, len(sources), per_run)]
    tallies, outcomes = [], []
    with progress.track("runs", len(batches)) as advance:
        for batch in batches:
            slots = _slots(batch, plan, graph.vertex_count)
            initial = {"slot": slots[islands.own_ids()], "dist": np.array(plan.unreached)}
            outcome = execute(program, islands, platform, islands.weights, given, initial, boxes=boxes, mapping=mapping)
            rows = _rows_on_root(graph, outcome.columns["dist"], plan)[: len(batch)] / unit
            rows = rows if targets is None else rows[:, targets]
            tallies.append(graph.comm.bcast(functools.partial(tally_rows, rows, batch, targets, weight_type)))
            if arrivals is not None:
                jit.expect(rows.size)
                add_rows(rows, batch, arrivals)
            if store:
                store(rows)
            outcomes.append(outcome._replace(columns={}))
            stopwatch.add(outcome.stopwatch)
            advance(1)

    by_fpga = Ledger.in_turn([outcome.ledger.parts for outcome in outcomes if outcome.ledger and outcome.ledger.parts])
    facts = {"mode": mode, "width": plan.width, "clones": plan.clones, "runs": len(outcomes)}
    ledger = by_fpga.grouped(cluster.fpga_bounds(graph.comm.size))
    return instance.finish(merged(tallies), stopwatch, facts, ledger=ledger, context=outcomes[0].context, notes=notes)


def _plan(
    graph: Graph,
    weights: np.ndarray | None,
    sources: int,
    cluster: Cluster,
    mode: str,
    scaling: str,
    width: int | None,
    clones: int | None,
) -> _Plan:
    """Lay out the sources. The scaling settles whichever of `width` and `clones` is None. Collective."""
    heaviest = 1 if weights is None else graph.comm.max(float(weights.max(initial=0)))
    longest = graph.vertex_count * heaviest
    length_type = np.dtype(next((kind for kind in ("u2", "u4") if longest < np.iinfo(kind).max), "u8"))
    uses_bits = mode == "sync" and weights is None

    usual_widths = {"data": sources, "combined": programs.sources_per_message(uses_bits, length_type)}
    width = min(width or usual_widths.get(scaling, 1), sources)
    most_clones = -(-sources // width)
    usual_clones = {"cloning": most_clones, "combined": max(cluster.threads // graph.vertex_count, 1)}
    clones = min(clones or usual_clones.get(scaling, 1), most_clones)
    return _Plan(width, clones, uses_bits, length_type)


def _slots(batch: np.ndarray, plan: _Plan, vertex_count: int) -> np.ndarray:
    """Return, for each vertex of each clone, its place among that clone's sources, or -1."""
    clone, slot = np.divmod(np.arange(len(batch)), plan.width)
    slots = np.full(vertex_count * plan.clones, -1)
    slots[clone * vertex_count + batch] = slot
    return slots


def _rows_on_root(graph: Graph, own_lengths: np.ndarray, plan: _Plan) -> np.ndarray:
    """The distances from each slot of each clone. Collective."""
    by_vertex = graph.comm.gatherv(own_lengths[:, : plan.width]).reshape(-1, graph.vertex_count, plan.width)
    lengths = by_vertex.swapaxes(1, 2).reshape(-1, graph.vertex_count)
    return np.where(lengths == plan.unreached, np.inf, lengths)


def _check_room(graph: Graph, platform: Platform, cluster: Cluster, plan: _Plan) -> None:
    """Refuse a plan that cannot fit, before anything that large is built. The engine checks each FPGA exactly."""
    width, clones, uses_bits, length_type = plan
    state_bytes = width * (3 / 8 if uses_bits else length_type.itemsize)
    needed = clones * (graph.vertex_count * state_bytes + graph.edge_count * platform["edge_bytes"])
    if needed > cluster.fpgas * platform["dram_bytes"]:
        raise CapacityError(
            f"out of memory on {platform.name}: this needs {needed / 1000000000.0:,.3g} GB, and {cluster.fpgas} "
            f"FPGAs have {cluster.fpgas * platform['dram_bytes'] / 1000000000.0:,.3g}; " + _LESS
        )
    clone_bytes = graph_bytes(graph.vertex_count, 3 * graph.edge_count, weighted=True)
    clone_bytes += graph.vertex_count * width * (16 + 4 * length_type.itemsize)
    require_memory(graph.comm, clones * clone_bytes, f"emulating {clones:,} clones of {width:,} sources", _LESS)
    if width > _MOST_BLOCKS * programs.sources_per_message(uses_bits, length_type):
        raise CapacityError(
            Message("the sources would need more than {:,} messages from each vertex; {}", _MOST_BLOCKS, _LESS)
        )


def _cloned(graph: Graph, weights: np.ndarray | None, clones: int) -> Graph:
    def tiled(ids: np.ndarray) -> np.ndarray:
        return (np.arange(clones)[:, None] * graph.vertex_count + ids).reshape(-1)

    edges = EdgeList(tiled(graph.sources()), tiled(graph.targets), vertices=tiled(graph.own_ids()))
    edges.weights = None if weights is None else np.tile(weights, clones)
    return build_graph(graph.comm, edges, graph.name)
