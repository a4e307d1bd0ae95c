"""A value that changes nothing would be a claim that the model does not keep."""

import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank, run_program, sssp
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.schema import KINDS
from mpi_graphs.kernels import jit
from mpi_graphs.studies.estimate import estimate, estimate_from_size
from programs import Relay, changed

GRAPH = "random:vertices=120,edges=1000,weights=1-9"
SHARED_SDRAM = {"rings": 1, "cores": 2, "iterations": 2, "pin": {"rank_array": "sdram"}}
SNN = {"method": "snn", "iterations": 2, "dangling": "drop", "rings": 0}
LOSSY = {"snn_time_step_ms": 0.01, "snn_queue_packets": 8}
CRAMPED = {"tiles_x": 2, "tiles_y": 1, "cores_per_tile": 1, "cache_bytes": 64, "most_edges_per_vertex": 8}
CRAMPED |= {"link_gbit_per_s": 0.5, "link_buffer_bytes": 32}
ONE_THREAD = dict.fromkeys(("tiles_x", "tiles_y", "cores_per_tile", "fpgas_per_box_x", "fpgas_per_box_y"), 1)
ONE_THREAD["threads_per_core"] = 1
WITHOUT_SOURCE = eval("lambda vertex, message, given: setattr(vertex, 'ready_to_send', False)")
DECLARING = changed(Relay, INSTRUCTIONS={"recv": 9}, send=WITHOUT_SOURCE, Message=[("heard_at", "i8"), ("more", "i8")])


def on_one_thread(graph, changes):
    with jit.forced(False):
        return run_program(load_graph([(0, 1)]), DECLARING, "poets", boxes=1, overrides=ONE_THREAD | changes)


def on_spin5(options, base=None):
    return lambda graph, changes: estimate(graph, overrides=(base or {}) | changes, **options)


NEAR = {"remote_distance_bytes": 64, "io_bandwidth_mib_per_s": 1e4}


def streamed(name, base):
    return lambda graph, changes: pagerank(graph, name, iterations=1, overrides=NEAR | base | changes)


JOBS = {
    **{
        name: [streamed(name, {}), streamed(name, {"memory_bytes": 2000})]
        for name in ("raspberry-pi2", "scaleway", "kangaroo")
    },
    "two-step-asic": [lambda graph, changes: estimate_from_size(10**9, 10**9, overrides=changes)],
    "memristive": [lambda graph, changes: sssp(graph, "memristive", overrides={"clock_mhz": 1} | changes)],
    "spin5": [
        on_spin5({**SHARED_SDRAM, "dangling": "drop"}),
        on_spin5({"rings": 0, "cores": 16, "tolerance": 0.5}),
        on_spin5({"iterations": 1}),
        on_spin5({"rings": 1, "iterations": 1, "method": "multicast"}),
        on_spin5(SNN, LOSSY),
        lambda graph, changes: pagerank(graph, "spin5", method="vertex", iterations=1, overrides=changes),
        lambda graph, changes: sssp(graph, "spin5", weight_scale=2**32, overrides=changes),
    ],
    "poets": [
        lambda graph, changes: sssp(graph, "poets", mode="sync", boxes=3, overrides=CRAMPED | changes),
        lambda graph, changes: sssp(graph, "poets", mode="async", overrides=CRAMPED | changes),
        on_one_thread,
    ],
}


def figures(job, graph, changes):
    try:
        result = job(graph, changes)
    except InputError:
        return "refused"
    return (result.ledger.parts or result.ledger).flat_rows(), result.summary["context"]


@pytest.mark.parametrize("name", JOBS)
def test_every_value_moves_a_figure_or_a_limit(name, compiled):
    platform, graph = load_platform(name), load_graph(GRAPH)
    before = [figures(job, graph, {}) for job in JOBS[name]]
    assert "refused" not in before

    def matters(key):
        rule, value = KINDS[platform.kind][key], platform[key]
        others = [other for other in (rule.least, value - 1, 9 * value + 1) if other != value and rule.accepts(other)]
        return any(
            figures(job, graph, {key: other}) != was
            for job, was in zip(JOBS[name], before, strict=True)
            for other in others
        )

    # Every packet of SpinMPI has a payload, so the price of one without is kept only for users' files.
    assert [key for key in platform.entries if not matters(key)] == ["router_packet_nj"] * (name == "spin5")
