"""The other machines' smallest jobs, against sums that were worked out from their platform files."""

import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import neighborhood, pagerank, run_program
from programs import EmptySteps, Relay, changed, path_of

#: On POETS, in cycles of 240 MHz. A lone thread's instruction takes 8 + 7.5. The soft-switch's are rounded apart from
#: the handler's, of which the relay's `send` has 1 and its `recv` 5.
SEND, EDGE, RECEIVE, LOCAL = round(37 * 15.5) + 16, round(17 * 15.5), round(10 * 15.5) + 78, round(19 * 15.5) + 78
MAILBOXES, TILE_HOP, LINK_HOP = 48, 4, 150
#: From DRAM, at 60 cycles a line: the first line of a list of edges, and 8 bytes more for its edge.
EDGE_FETCH = 60 + 15
A_THREAD_A_TILE = {"threads_per_core": 1, "cores_per_tile": 1, "tiles_x": 8, "tiles_y": 1}


def hops(vertices, program=Relay, **changes):
    result = run_program(load_graph(path_of(vertices)), program, "poets", boxes=1, overrides=A_THREAD_A_TILE | changes)
    return np.diff(result.to_array()[1:]).tolist()


def test_a_hop_to_the_next_tile():
    assert hops(5) == [SEND + EDGE + EDGE_FETCH + MAILBOXES + TILE_HOP + RECEIVE] * 3


def test_a_hop_to_the_next_fpga():
    assert hops(3, tiles_x=1) == [SEND + EDGE + EDGE_FETCH + MAILBOXES + LINK_HOP + RECEIVE]


def test_a_hop_within_a_thread_needs_no_mailbox():
    one_thread = {"tiles_x": 1, "fpgas_per_box_x": 1, "fpgas_per_box_y": 1}
    assert hops(5, **one_thread) == [SEND + LOCAL + EDGE_FETCH] * 3


def test_declared_instructions_replace_the_counted_ones():
    costly = changed(Relay, INSTRUCTIONS={"recv": 105, "send": 21})
    assert np.subtract(hops(3, costly), hops(3)).tolist() == [pytest.approx((100 + 20) * 15.5, abs=2)]


@pytest.mark.parametrize(("boxes", "width", "height"), [(1, 3, 2), (2, 3, 4), (8, 6, 8)])
def test_an_empty_step_is_four_round_trips_to_the_far_corner(boxes, width, height):
    result = run_program(load_graph(path_of(2)), EmptySteps, "poets", boxes=boxes)
    one_way = (width + height - 1) * LINK_HOP + 80
    last_token = round((width * height - 1) * 2.712)
    assert result.to_array().tolist() == [4 * (last_token + 2 * one_way)] * 2


def test_a_spiking_neighbourhood():
    """Two runs of two steps. In the first, 0 fires and then 1. In the second both fire, and then 1 again."""
    chip = neighborhood(load_graph([(0, 1)]), "memristive", source=0, overrides={"clock_mhz": 2}).summary["modelled"]
    each_spike_along_the_edge = 1.45 + 9.81 + 2.58
    assert 1e12 * chip["joules"] == pytest.approx(5 * 12.5 + 2 * each_spike_along_the_edge + 4 * (2 * 7.2 + 0.07))
    assert chip["seconds"] == pytest.approx(2e-6)


def test_a_nanocomputer_computes_on_top_of_its_time_in_memory():
    graph = load_graph([(0, 1), (0, 9), (9, 0)])
    changes = {"remote_distance_bytes": 4, "compute_ns_per_edge": 1000, "compute_ns_per_vertex": 500}
    modelled = pagerank(graph, "raspberry-pi2", iterations=2, overrides=changes).summary["modelled"]
    computing, remote = 3 * 1000 + 3 * 500, 2 * 250  # more than the 1,659 ns that reading its 40 bytes takes
    assert 1e9 * modelled["seconds"] == pytest.approx(2 * (computing + remote))
    assert 1e9 * modelled["phases"]["compute"] == pytest.approx(2 * computing)


def test_a_nanocomputer_computes_while_it_reads():
    graph, reading = load_graph([(0, 1), (0, 9), (9, 0)]), 40 / 23 / 2**20
    summary = pagerank(graph, "raspberry-pi2", iterations=1, overrides={"compute_ns_per_edge": 100}).summary
    assert (summary["modelled"]["seconds"], summary["context"]["bottleneck"]) == (
        pytest.approx(reading),
        "I/O bandwidth",
    )
    assert summary["modelled"]["phases"]["waiting"] == pytest.approx(reading - 300e-9)


@pytest.mark.parametrize(("gb_per_s", "nanoseconds"), [(512, 3 * (4 / 16) / 1.4), (32, 128 / 32)])
def test_two_step_takes_its_lanes_or_its_traffic(gb_per_s, nanoseconds):
    """Four entries are loaded, multiplied and merged. The matrix, and the list each way, move 32 bytes; a vector 16."""
    graph, changes = load_graph([(0, 1), (1, 2), (2, 3), (3, 0)]), {"dram_bandwidth_gb_per_s": gb_per_s}
    chip = pagerank(graph, "two-step-asic", method="two-step", iterations=1, overrides=changes).summary["modelled"]
    assert 1e9 * chip["seconds"] == pytest.approx(nanoseconds)
    assert 1e9 * chip["joules"] == pytest.approx(3.11 * nanoseconds + 128 * 8 * 3.97e-3)
