"""Posted messages, the refutable barrier and vertex programs on the SpiNNaker board."""

import pickle
import random
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank, run_program, sssp
from mpi_graphs.algorithms.sssp import program
from mpi_graphs.comm.link import Link
from mpi_graphs.comm.refutable import IDLE, REFUTED, UNANIMOUS
from mpi_graphs.comm.spinmpi import SpinComm, Work
from mpi_graphs.comm.spinmpi.posts import loop
from mpi_graphs.comm.spinmpi.posts.state import MESSAGE_KINDS
from mpi_graphs.errors import CapacityError, InputError, ProgramError
from mpi_graphs.hardware.platform import as_toml, load_platform
from support import assert_same_ledger, awkward_edges, dijkstra, python, slow

EDGES = awkward_edges()
WIRES = pytest.mark.parametrize("wire", ["packets", "bulk"])
MODES = pytest.mark.parametrize("mode", ["sync", "async"])


def until_released(spin, vote=True):
    arrived = []
    while (outcome := spin.idle(vote)) == REFUTED:
        arrived.append(spin.take(np.int32))
    return outcome, arrived


@WIRES
@pytest.mark.mpi
def test_all_may_post_to_all_at_once(wire):
    spin = SpinComm(wire=wire, rings=1)
    for epoch, length in enumerate((0, 3, 40)):  # none, part of one chunk, and three
        for rank in range(spin.size):
            spin.post(np.full(length, spin.rank, np.int32), rank)
        outcome, arrived = until_released(spin, vote=epoch > 0 or spin.rank < spin.size - 1)
        assert outcome == (UNANIMOUS if epoch else IDLE)
        assert sorted((rank, data.tolist()) for rank, data in arrived) == [(r, [r] * length) for r in range(spin.size)]
        spin.Barrier()
    assert spin.ledger().totals["chunks"] == 5 * spin.size * (spin.size - 1)


@pytest.mark.mpi
def test_an_idle_board_is_released_in_the_time_of_two_barriers():
    refutable, plain = SpinComm(rings=1), SpinComm(rings=1)
    for spin in (refutable, plain):
        spin.compute(Work(alu=300 * (spin.rank % 3)))
    refutable.idle()
    plain.Barrier()
    plain.Barrier()
    assert refutable.Wtime() == plain.Wtime()


@pytest.mark.mpi(min_size=2)
def test_a_chunk_for_an_idle_core_takes_as_long_as_a_send():
    board = load_platform("spin5", {"library_receive_cycles": 5})  # or the barrier's next unlock would come between
    posted, sent, data = SpinComm(board, rings=1), SpinComm(board, rings=1), np.zeros(10, np.int32)
    last = sent.size - 1
    for spin in (posted, sent):
        spin.compute(Work(alu=10_000 * (spin.rank == 0)))  # by when all others wait
    if sent.rank == 0:
        posted.post(data, last)
        sent.Send(data, last)
    elif sent.rank == last:
        sent.Recv(data, 0)
        assert (posted.idle(), posted.Wtime()) == (REFUTED, sent.Wtime())
        assert posted.take()[0] == 0
        with pytest.raises(InputError, match="no blocking call"):
            posted.Barrier()
    until_released(posted)


@MODES
@pytest.mark.mpi
def test_every_wire_gives_one_ledger(comm, mode):
    graph, context = load_graph(EDGES), {"rings": 0, "cores": comm.size}
    first, *others = (sssp(graph, "spin5", mode=mode, wire=each, **context) for each in ("packets", "bulk", "none"))
    assert first.to_dict() == dijkstra(graph, first.facts["source"])
    for other in others:
        assert_same_ledger(first.ledger, other.ledger)
    assert first.ledger.totals["visits"] >= first.facts["reached"] - 1
    assert all(min(first.ledger[rank]["seconds"].values()) >= 0 for rank in range(comm.size))


@MODES
@pytest.mark.mpi
def test_the_ledger_counts_the_messages_that_travel(comm, monkeypatch, mode):
    sent, post = Counter(), Link.post

    def counting(link, data, rank, tag, rings=True):
        if tag >= 1000:  # the board's
            _, (item,) = pickle.loads(data)
            if item[-2:-1] == ("events",):
                sent[MESSAGE_KINDS[np.frombuffer(item[-1][0], np.int64)[0]]] += 1
        post(link, data, rank, tag, rings)

    monkeypatch.setattr(Link, "post", counting)
    own = sssp(load_graph(EDGES), "spin5", mode=mode, wire="packets", rings=1).ledger[comm.rank]["counters"]
    assert sent["chunk"] == own["chunks"]
    assert sent["syn"] + sent["ack"] == own["handshakes"]
    assert sent["sync"] == own["chip_syncs"] + own["ring_syncs"] + own["board_syncs"]
    assert sent["unlock"] == own["unlocks"] * (comm.size - 1)
    assert (comm.sum(own["chunks"]) > 0) == (comm.size > 1)
    assert comm.size == 1 or own["barriers"] == own["token_rounds"] + own["steps"] + 1


@MODES
def test_answering_cores_early_changes_nothing(monkeypatch, mode):
    graph, how = load_graph(EDGES), {"mode": mode, "wire": "none", "rings": 2, "cores": 2}
    early = sssp(graph, "spin5", **how)
    monkeypatch.setattr(loop, "lookaheads", lambda costs: (1, 1, 0))  # so that cores run in strict order of time
    assert_same_ledger(early.ledger, sssp(graph, "spin5", **how).ledger)


@pytest.mark.mpi
def test_many_asynchronous_runs_neither_hang_nor_end_early(comm):
    """On one rank a single process plays up to 12 cores. Fast and slow parts shuffle the order of events."""
    for seed in range(200 if comm.size == 1 else 40):
        draw = random.Random(seed)
        graph = load_graph(awkward_edges(seed, vertices=draw.randint(9, 16), edges=draw.randint(5, 40)))
        values = {
            key: draw.choice([0, 100, 20_000]) for key in ("pacing_ns", "poll_ns", "packet_cpu_ns", "semaphore_ns")
        }
        values |= {"chunk_bytes": draw.choice([5, 8, 64]), "clock_mhz": draw.choice([1, 200])}
        context = {"rings": 1, "wire": draw.choice(["packets", "bulk"])}
        if comm.size == 1:
            context |= {"wire": "none", "cores": draw.randint(1, 3)}
        result = sssp(graph, "spin5", mode="async", overrides=values, **context)
        assert result.to_dict() == dijkstra(graph, result.facts["source"]), seed


@MODES
@pytest.mark.mpi
@pytest.mark.parametrize("name", ["lesmis.graph", "PGPgiantcompo.graph"])
def test_public_graphs(data, compiled, name, mode):
    graph = load_graph(data / name)
    result = sssp(graph, "spin5", mode=mode)
    assert result.to_dict() == dijkstra(graph, result.facts["source"])


ON_48_RANKS = """
from mpi_graphs import load_graph
from mpi_graphs.algorithms import sssp

graph = load_graph({edges})
for mode in ("sync", "async"):
    result = sssp(graph, "spin5", mode=mode, wire="packets")
    assert result.ledger.flat_rows() == sssp(graph, "spin5", mode=mode, wire="none").ledger.flat_rows()
    assert (result.ledger.array_bytes["vertices"] == 0).any()
    distances = result.to_dict()
    if graph.comm.is_root:
        print(distances)
"""


@pytest.mark.all_cores
@slow
def test_48_ranks_of_which_some_own_nothing():
    done = python("-m", "mpi4py", "-c", ON_48_RANKS.format(edges=EDGES), ranks=48)
    graph = load_graph(EDGES)
    expected = {label: float(length) for label, length in dijkstra(graph, sssp(graph).facts["source"]).items()}
    assert done.stdout == f"{expected}\n" * 2, done.stderr


def test_one_core_by_hand():
    """Two vertices and an edge, with whole weights: 1 cycle an operation, 3 a branch and 1 an access, at 5 ns."""
    ledger = sssp(load_graph([(1, 2, 7)]), "spin5", mode="async").ledger[0]
    assert ledger["array_bytes"] == {"library": 2125, "vertices": 2 * 12, "queues": 2 * 2, "edges": 6}
    assert ledger["seconds"]["load"] == pytest.approx(30 / 800e3)
    assert [ledger["counters"][name] for name in ("messages", "visits", "steps", "chunks")] == [1, 1, 1, 0]
    # Two sends, an edge and two steps. With `recv`, they have 2 * 5 + 2 + 2 * 5 + 5 branches.
    slower = sssp(load_graph([(1, 2, 7)]), "spin5", mode="async", overrides={"branch_cycles": 4}).ledger[0]
    assert slower["seconds"]["compute"] - ledger["seconds"]["compute"] == pytest.approx(27 * 5e-9)


@pytest.mark.mpi
def test_fractions_are_charged_as_software():
    whole, halves = (sssp(load_graph([(s, t, w * unit) for s, t, w in EDGES]), "spin5") for unit in (1, 0.5))
    assert [each.summary["context"]["software_floats"] for each in (whole, halves)] == [False, True]
    assert [each.summary["context"]["message_bytes"] for each in (whole, halves)] == [2 + 2 + 4, 2 + 4 + 8]
    assert halves.ledger.seconds["compute"].sum() > 2 * whole.ledger.seconds["compute"].sum()
    assert halves.to_dict() == {label: length / 2 for label, length in whole.to_dict().items()}


@pytest.mark.mpi
def test_pins_and_limits():
    graph = load_graph(EDGES)
    near, far = (sssp(graph, "spin5", pin=pin).ledger for pin in ({}, {"edges": "sdram"}))
    assert (set(near.array_tier["edges"]), set(far.array_tier["edges"])) == ({"dtcm"}, {"sdram"})
    assert far.seconds["memory"].sum() > near.seconds["memory"].sum()
    for wire_name in ("auto", "none"):
        with pytest.raises(CapacityError, match="out of DTCM"):
            sssp(graph, "spin5", pin={"edges": "dtcm"}, wire=wire_name, overrides={"dtcm_bytes": 2126})
        with pytest.raises(CapacityError, match="out of SDRAM"):
            sssp(graph, "spin5", pin={"edges": "sdram"}, wire=wire_name, overrides={"sdram_bytes": 8})
    with pytest.raises(InputError, match="is for vertex programs"):
        pagerank(graph, "spin5", wire="none")


@pytest.mark.mpi
def test_a_false_claim_to_hold_words_is_caught():
    claiming = SimpleNamespace(**vars(program), WORD_FIELDS=["dist"])
    with pytest.raises(ProgramError, match=r"ends as 0\.5"):
        run_program(load_graph([(1, 2, 0.5)]), claiming, "spin5", given={"source": 0, "is_async": True})


@pytest.mark.mpi
def test_a_platform_file_without_float_costs_gets_those_of_spin5(write):
    lines = as_toml(load_platform("spin5")).splitlines(keepends=True)
    older = write("".join(line for line in lines if not line.startswith(("float_", "double_"))), "older.toml")
    graph = load_graph([(1, 2, 0.5), (2, 3, 0.25)])
    assert_same_ledger(sssp(graph, older).ledger, sssp(graph, "spin5").ledger)
