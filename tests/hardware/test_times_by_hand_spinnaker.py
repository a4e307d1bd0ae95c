"""SpiNNaker's smallest jobs, against sums that were worked out from its platform file. Times are in nanoseconds."""

import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import Costs
from mpi_graphs.hardware.spinnaker.replay import Replay
from mpi_graphs.studies.estimate import estimate

SPIN5 = load_platform("spin5")
#: To send or take a packet; to notice it; to hold the chip's lock; a router; a router, a link and a router.
CPU, POLL, LOCK, ON_CHIP, ONE_HOP = 566, 500, 300, 100, 100 + 1000 / 3 + 100
#: A data packet's sending and its receiving, handing a chunk over, and copying 64 bytes: cycles of 5 ns.
INTERVAL, HANDLING, DELIVERY, COPY = 5 * 1199, CPU + 5 * 128, 5 * 497, 5 * 10 * 64
BARRIER_ON_A_CHIP = LOCK + POLL + CPU + ON_CHIP + CPU + POLL + LOCK


def exactly(nanoseconds):
    return pytest.approx(nanoseconds, abs=0.01)


def board_of(ranks, rings):
    return Replay(SPIN5, Context(SPIN5, ranks, rings)).board


def test_a_round_trip_between_chips_takes_the_measured_time():
    one_way = Costs(SPIN5).signalling(1) + Costs(SPIN5).timing.packet_cpu
    assert 2 * one_way / 1000 == exactly(2 * (CPU + ONE_HOP + CPU)) == pytest.approx(3330, abs=1)


@pytest.mark.parametrize("cores", [2, 16])
def test_a_chips_barrier_grows_with_its_cores(cores):
    board = board_of(cores, rings=0)
    board.barrier()
    first = board.clock.max()
    board.barrier()
    assert first / 1000 == exactly(BARRIER_ON_A_CHIP + 2 * (cores - 2) * LOCK)
    # In a loop the cores leave one by one, and so find the lock free.
    assert (board.clock.max() - first) / 1000 == exactly({2: 2832, 16: 7032}[cores])


def test_a_barrier_of_four_chips():
    board = board_of(4, rings=1)
    board.barrier()
    to_ring = CPU + ONE_HOP + 2 * CPU + POLL
    to_board = unlock = CPU + ONE_HOP + CPU + POLL
    assert board.clock.max() / 1000 == exactly(to_ring + to_board + unlock)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("wire", ["packets", "bulk"])
def test_a_chunk_sent_to_the_next_chip(wire):
    spin = SpinComm(wire=wire, rings=1)
    peer = spin.context.chip.index((1, 1))
    handshake = 2 * (CPU + ONE_HOP + CPU + POLL)
    sent = handshake + COPY + 18 * INTERVAL
    if spin.rank == 0:
        spin.Send(np.zeros(64, np.uint8), peer)
        assert 1e9 * spin.Wtime() == exactly(sent)
    elif spin.rank == peer:
        spin.Recv(np.zeros(64, np.uint8), 0)
        assert 1e9 * spin.Wtime() == exactly(sent + ONE_HOP + HANDLING + POLL + DELIVERY + COPY)


@pytest.mark.parametrize(("size", "packets"), [(64, 12), (0, 2)])
def test_a_chunk_broadcast_on_a_chip(size, packets):
    board = board_of(2, rings=0)
    board.broadcast(0, size, ("dtcm", "dtcm"))
    sent = LOCK + POLL + CPU + COPY * size / 64 + packets * INTERVAL
    received = sent + ON_CHIP + HANDLING + POLL + DELIVERY + COPY * size / 64
    assert (board.clock / 1000).tolist() == exactly([sent, received])


def test_mpi_pr_on_one_core():
    phases = estimate(load_graph("ring:vertices=10"), ranks=1, iterations=1, dangling="drop").summary["modelled"][
        "phases"
    ]
    assert phases["load"] == pytest.approx(20 * 4 / 800e3)
    assert 1e9 * phases["setup"] == exactly(5 * (10 * 20 * 13 + 20 * 2 + 10 * 8))
    dividing, summing, updating = 10 * (14 + 142 + 3), 20 * 10, 10 * (15 + 4 + 2)
    assert 1e9 * (phases["compute"] + phases["memory"]) == exactly(5 * (dividing + summing + updating))


def test_multicast_between_two_cores():
    run = estimate(load_graph("ring:vertices=10"), ranks=2, rings=0, iterations=1, dangling="drop", method="multicast")
    each_way = 2  # a slice of a ring has two ends
    own_work = each_way * (INTERVAL + CPU) + 2 * each_way * 5 * 4
    assert 1e9 * run.summary["context"]["exchange_seconds"] == exactly(BARRIER_ON_A_CHIP + own_work)


@pytest.mark.parametrize(("share", "steps"), [(1.01, 1), (0.99, 2)])
def test_an_snn_step_must_hold_its_packets_and_synapses(share, steps):
    needed_ms = 100 * 5.896e-3 + 200 * 0.3e-3
    options = {"method": "snn", "iterations": 1, "overrides": {"snn_time_step_ms": share * needed_ms}}
    assert estimate(load_graph("ring:vertices=100"), ranks=1, **options).ledger.totals["steps"] == steps
