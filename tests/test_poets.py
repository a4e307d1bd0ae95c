import numpy as np
import pytest
from mpi4py import MPI

from mpi_graphs import jit, load_graph
from mpi_graphs.algorithms import run_program, sssp
from mpi_graphs.formats.results import read_result
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.poets.cluster import Cluster
from support import assert_same_ledger

#: A machine so small that a little graph shares its cores, misses its caches and fills its links.
CRAMPED = {"tiles_x": 1, "tiles_y": 2, "cores_per_tile": 1, "cache_bytes": 64, "link_buffer_bytes": 32}
GRAPH = "scale-free:vertices=200,degree=2,weights=1-9"


class EmptySteps:
    class State:
        steps: int

    Message = State

    def init(vertex, given): ...
    def send(vertex, message, given): ...
    def recv(vertex, message, weight, given): ...
    def finish(vertex, output, given): ...

    def step(vertex, given):
        vertex.steps += 1
        return vertex.steps < 50


def modelled(graph=GRAPH, comm=None, mode="async", **options):
    overrides = {**CRAMPED, "most_edges_per_vertex": 8, **options.pop("overrides", {})}
    return sssp(load_graph(graph, comm), "poets", mode=mode, overrides=overrides, **{"boxes": 1, **options})


@pytest.mark.mpi
@pytest.mark.parametrize("options", [{"mode": "async"}, {"mode": "sync", "mapping": "metis"}], ids=str)
def test_figures_are_the_same_on_any_rank_count_interpreted_or_compiled(comm, options):
    together = modelled(**options)
    with jit.forced(True):
        alone = modelled(comm=MPI.COMM_SELF, **options)
    assert_same_ledger(together.ledger.parts, alone.ledger.parts)
    assert together.summary["modelled"] == alone.summary["modelled"]
    assert len(together.ledger) == comm.size
    assert together.ledger.counters["messages"].sum() == together.ledger.totals["messages"]


@pytest.mark.parametrize(("boxes", "measured"), [(1, 21e-6), (1, 23e-6), (8, 70e-6)])
def test_the_barrier_takes_what_was_measured(boxes, measured):
    result = run_program(load_graph("ring:vertices=48"), EmptySteps, "poets", boxes=boxes)
    assert result.summary["context"]["barrier_seconds"] == pytest.approx(measured, rel=0.25)
    assert result.summary["modelled"]["seconds"] / 51 == pytest.approx(measured, rel=0.25)


def test_an_unloaded_hop_takes_1350_cycles():
    one_tile = {"fpgas_per_box_x": 1, "fpgas_per_box_y": 1, "tiles_x": 1, "tiles_y": 1, "barrier_phase_ns": 10}

    def cycles(hops):
        path = load_graph([(i, i + 1) for i in range(hops)])
        result = sssp(path, "poets", mode="async", boxes=1, overrides={**one_tile, "link_hop_ns": 0})
        return result.summary["modelled"]["seconds"] * 240e6

    assert (cycles(30) - cycles(10)) / 20 == pytest.approx(1350, abs=1)


def test_counts(compiled, tmp_path):
    result = modelled("grid2d:side=10", mode="sync", source=0)
    totals = result.ledger.totals
    assert [totals[key] for key in ("steps", "messages", "head_messages", "max_visits")] == [19, 360, 99, 1]
    assert totals["tail_messages"] == 360 - 99
    assert totals["token_rounds"] == totals["refuted"] + totals["steps"] + 1
    overview = result.summary["modelled"]
    assert sum(overview["phases"].values()) == pytest.approx(overview["seconds"])
    assert overview["joules"] == pytest.approx(6 * 50 * overview["seconds"])
    result.save(tmp_path / "run.h5")
    assert_same_ledger(read_result(tmp_path / "run.h5").ledger.parts, result.ledger.parts)


def test_reconvergence_comes_from_the_machine(compiled):
    sync, storm = (modelled("grid2d:side=40,neighbors=8", mode=mode).ledger.totals for mode in ("sync", "async"))
    assert sync["max_visits"] == 1 < storm["max_visits"]


def test_a_full_link_limits_the_rate(compiled):
    result = modelled(
        "normal:vertices=2000", mode="sync", overrides={"link_gbit_per_s": 0.1, "most_edges_per_vertex": 99}
    )
    busiest = result.ledger.parts.counters["link_messages"].max() / 3  # an FPGA of one box has at most three links
    least = busiest * 16 * 8 / (0.1e9 * 0.75)
    assert least < result.summary["modelled"]["seconds"] < 3 * least


def test_metis_keeps_traffic_off_the_links(compiled):
    shuffled = np.random.default_rng(0).permutation(900)
    edges = [(shuffled[i], shuffled[i + step]) for i in range(870) for step in (1, 30)]
    direct, metis = (modelled(edges, mode="sync", source=shuffled[0], mapping=way) for way in ("direct", "metis"))
    assert metis.ledger.totals["link_messages"] < direct.ledger.totals["link_messages"] / 3


@pytest.mark.parametrize("boxes", range(1, 9))
def test_routes_are_shortest_and_stay_on_the_machine(boxes):
    cluster = Cluster(load_platform("poets"), boxes)
    assert cluster.threads == boxes * 6144
    assert ((cluster.routes() >= cluster.fpgas).sum(axis=1) == cluster.hops.reshape(-1)).all()
