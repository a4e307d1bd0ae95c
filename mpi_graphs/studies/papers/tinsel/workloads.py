"""The programs that were timed on the cluster, each on the machine as it was then. All return modelled seconds."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from mpi_graphs.algorithms import run_program
from mpi_graphs.comm.plain import alone
from mpi_graphs.formats.load import load_graph
from mpi_graphs.graph.build import build_graph
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.kernels.records import Record
from mpi_graphs.studies.papers.tinsel.measured import Tree

#: In 2019 the clock was faster and the caches smaller. These programs' edges have no weights.
MACHINE = {"clock_mhz": 250, "cache_bytes": 1024, "edge_bytes": 4}
_MACHINE_OF_2020 = {"edge_bytes": 4}
_HEAT_STEPS = 4
PAGERANK_VERTICES, PAGERANK_ROUNDS = 2_000_000, 5
_EDGES_PER_VERTEX = 100
#: The paper counts 32.2 GB/s on the chips, which is every message of 5 rounds, and 7.3 GB/s between FPGAs.
_CROSSING_SHARE = 7.3 / 32.2
#: That program turns on the runtime's counters of messages, which take these instructions in Tinsel's compiled loop.
_FOR_COUNTING_MESSAGES = {"edge_instructions": 18, "local_instructions": 3}
_DOWN, _UP = range(2)
_BANDWIDTHS = ("dram_bandwidth_gb_per_s", "sram_bandwidth_gb_per_s", "noc_bandwidth_gb_per_s", "link_gbit_per_s")


class ClockTree:
    """A program that sends a tick down a complete tree. A leaf answers, and any other vertex once all its children do.

    As on the machine, the root starts its clock in its `step`, and stops it as it sends the last answer to the host.
    """

    PINS = 2
    HOST_FIELDS = ("began", "ended")

    class State:
        children: np.int32
        unanswered: np.int32
        is_root: bool
        has_ticked: bool
        began: int
        ended: int

    class Message:
        cycles: np.uint32
        count: np.uint32

    class Output:
        cycles: int

    @staticmethod
    def init(vertex: Record, given: Record) -> None:
        pass

    @staticmethod
    def step(vertex: Record, given: Record) -> bool:
        if vertex.is_root:
            vertex.ready_to_send, vertex.is_root, vertex.began = True, False, given.cycle
        return False

    @staticmethod
    def send(vertex: Record, message: Record, given: Record) -> None:
        vertex.ready_to_send, vertex.has_ticked, vertex.ended = False, True, given.cycle

    @staticmethod
    def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
        if not vertex.children:
            vertex.ready_to_send, vertex.pin = True, _UP
        elif not vertex.has_ticked:
            vertex.ready_to_send = True
        else:
            vertex.unanswered -= 1
            if not vertex.unanswered:
                vertex.ready_to_send, vertex.pin = True, _UP
        return True

    @staticmethod
    def finish(vertex: Record, output: Record, given: Record) -> None:
        output.cycles = vertex.ended - vertex.began


class SoftwareBarrier(ClockTree):
    """A clock tree whose root ticks again once all have answered, with no barrier between. It times the second trip."""

    #: As a clock tree's, since the rest of it only keeps the time.
    INSTRUCTIONS = MappingProxyType({"send": 4})

    @staticmethod
    def send(vertex: Record, message: Record, given: Record) -> None:
        if vertex.id == 0 and vertex.pin == _UP and not vertex.ended:
            vertex.began, vertex.ended, vertex.pin = given.cycle, given.cycle, _DOWN
        elif vertex.id == 0 and vertex.pin == _UP:
            vertex.ready_to_send, vertex.ended = False, given.cycle
        else:
            vertex.ready_to_send, vertex.has_ticked, vertex.unanswered = False, vertex.pin == _DOWN, vertex.children
            vertex.pin = _DOWN


class EmptySteps(ClockTree):
    """A program of nothing but barriers."""

    PINS = 1

    @staticmethod
    def step(vertex: Record, given: Record) -> bool:
        vertex.unanswered += 1
        return vertex.unanswered < 100


class PageRank:
    """PageRank with a message of one word, and no dangling rank or test for convergence."""

    class State:
        score: np.float32
        inflow: np.float32
        rounds: np.int32

    class Message:
        score: np.float32

    @staticmethod
    def init(vertex: Record, given: Record) -> None:
        vertex.score, vertex.ready_to_send = 1 / given.vertex_count, True

    @staticmethod
    def send(vertex: Record, message: Record, given: Record) -> None:
        message.score, vertex.ready_to_send = vertex.score / vertex.out_degree, False

    @staticmethod
    def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
        vertex.inflow += message.score
        return True

    @staticmethod
    def step(vertex: Record, given: Record) -> bool:
        vertex.score, vertex.inflow = 0.15 / given.vertex_count + 0.85 * vertex.inflow, 0
        vertex.rounds += 1
        vertex.ready_to_send = vertex.rounds < PAGERANK_ROUNDS
        return vertex.ready_to_send

    @staticmethod
    def finish(vertex: Record, output: Record, given: Record) -> None:
        output.score = vertex.score


class Heat:
    """Diffusion: in each step every vertex sends its value and its id to all neighbours, and takes their mean."""

    class State:
        value: np.float32
        total: np.float32
        steps: np.int32

    class Message:
        sender: np.uint32
        value: np.float32

    @staticmethod
    def init(vertex: Record, given: Record) -> None:
        vertex.value, vertex.ready_to_send = vertex.id, True

    @staticmethod
    def send(vertex: Record, message: Record, given: Record) -> None:
        message.sender, message.value, vertex.ready_to_send = vertex.id, vertex.value, False

    @staticmethod
    def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
        vertex.total += message.value
        return True

    @staticmethod
    def step(vertex: Record, given: Record) -> bool:
        vertex.steps += 1
        if vertex.steps == _HEAT_STEPS:
            return False
        vertex.value, vertex.total, vertex.ready_to_send = vertex.total / max(vertex.out_degree, 1), 0, True
        return True

    @staticmethod
    def finish(vertex: Record, output: Record, given: Record) -> None:
        output.value = vertex.value


def clock_tree(depth: int, fanout: int, **changes: float) -> float:
    return _round_trip(
        ClockTree, Tree(depth, fanout, 0).vertices, fanout, 1, MACHINE | {"sram_bytes_per_thread": 0} | changes
    )


def software_barrier(boxes: int, threads: int, fanout: int, **changes: float) -> float:
    """Time a clock tree that has a vertex for each thread."""
    return _round_trip(SoftwareBarrier, threads, fanout, boxes, _MACHINE_OF_2020 | changes)


def _round_trip(program: type, count: int, fanout: int, boxes: int, changes: Mapping[str, float]) -> float:
    children = np.arange(1, count)
    parents = (children - 1) // fanout
    graph = build_graph(alone(), EdgeList(parents, children, undirected=True), "clock tree")
    below = np.bincount(parents, minlength=count)
    result = run_program(
        graph,
        program,
        "poets",
        initial={"children": below, "unanswered": below, "is_root": np.arange(count) == 0},
        edge_pins=np.where(graph.targets > graph.sources(), _DOWN, _UP),
        overrides=changes,
        boxes=boxes,
        mapping="metis",
    )
    return float(result.columns["cycles"][0] / (result.platform["clock_mhz"] * 1e6))


def heat_step(boxes: int, vertices: int, fanout: int, reach: int, **changes: float) -> float:
    """Time a step of diffusion on a geometric graph. The first step, whose caches are cold, is left out."""
    graph = load_graph(f"geometric:side={round(vertices**0.5)},degree={fanout},reach={reach}", alone())
    result = run_program(graph, Heat, "poets", overrides=_MACHINE_OF_2020 | changes, boxes=boxes, mapping="metis")
    assert result.ledger.parts
    steps = result.ledger.parts.activity["steps"]
    return float((steps["working_seconds"] + steps["barrier_seconds"])[1:_HEAT_STEPS].mean())


def barrier(boxes: int, **changes: float) -> float:
    lone_vertex = build_graph(alone(), EdgeList(np.array([0]), np.array([0])), "one vertex")
    result = run_program(lone_vertex, EmptySteps, "poets", overrides=MACHINE | changes, boxes=boxes)
    return result.summary["context"]["barrier_seconds"]


def pagerank(cores_per_fpga: int) -> float:
    """Time PageRank on 12 FPGAs with fewer cores, whose threads, memories and links have the loads of the real run."""
    poets = load_platform("poets")
    scale = cores_per_fpga / (poets["tiles_x"] * poets["tiles_y"] * poets["cores_per_tile"])
    changes = MACHINE | {"tiles_x": 1, "tiles_y": 1, "cores_per_tile": cores_per_fpga}
    changes |= {key: poets[key] + more for key, more in _FOR_COUNTING_MESSAGES.items()}
    changes |= {key: poets[key] * scale for key in _BANDWIDTHS}
    cache_sharers = poets["cores_per_tile"] / cores_per_fpga
    changes["cache_accesses_per_instruction"] = poets["cache_accesses_per_instruction"] * cache_sharers
    cluster = Cluster(load_platform(poets, changes), boxes=2)
    edges = _with_published_traffic(cluster, round(PAGERANK_VERTICES * scale / cluster.threads))
    result = run_program(build_graph(alone(), edges, "random"), PageRank, "poets", overrides=changes, boxes=2)
    return result.summary["modelled"]["seconds"]


def _with_published_traffic(cluster: Cluster, vertices_per_thread: int) -> EdgeList:
    """Make a stand-in for the unpublished graph. An edge leads to any vertex of its own FPGA, or of a neighbour."""
    per_fpga, stream = vertices_per_thread * cluster.threads_per_fpga, Stream(0)
    edges = np.arange(per_fpga * cluster.fpgas * _EDGES_PER_VERTEX)
    sources = edges // _EDGES_PER_VERTEX
    homes = sources // per_fpga
    ones, others = np.nonzero(cluster.hops == 1)
    starts = offsets_for(np.bincount(ones))
    neighbours = others[starts[homes] + stream.branch("way").below(2**20, edges) % np.diff(starts)[homes]]
    crosses = stream.branch("crosses").words(edges) < _CROSSING_SHARE * 2.0**64
    return EdgeList(sources, np.where(crosses, neighbours, homes) * per_fpga + stream.below(per_fpga, edges))
