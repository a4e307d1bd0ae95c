"""A rank plays many cores. Values and ledgers are the same however the cores are dealt out, on every wire."""

import io
import random
import sys

import networkx as nx
import numpy as np
import pytest
from mpi4py import MPI

import mpi_graphs
from mpi_graphs import board, load_graph, run_mpi
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import CapacityError, InputError, ProgramError
from mpi_graphs.studies.estimate import estimate
from support import assert_same_ledger, awkward_edges, dijkstra

pytestmark = pytest.mark.mpi
#: Fewer cores than most counts of ranks; a count that none divides; several chips; and several cores on each.
WORKERS = pytest.mark.parametrize("workers", [2, 5, 17, 32])
WIRES = ("packets", "bulk")


def graphs(seed):
    """One graph on all ranks, and on this rank alone."""
    edges = awkward_edges(seed, vertices=24, edges=70)
    return load_graph(edges), load_graph(edges, alone())


def assert_same_run(first, second):
    assert first.to_dict() == second.to_dict()
    assert_same_ledger(first.ledger, second.ledger)


@WORKERS
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_shortest_paths(workers, mode):
    shared, own = graphs(workers)
    on_one = mpi_graphs.sssp(own, platform="spin5", workers=workers, mode=mode)
    assert on_one.to_dict() == dijkstra(own, on_one.facts["source"])
    assert len(on_one.ledger) == workers
    for wire in (*WIRES, "none"):
        assert_same_run(mpi_graphs.sssp(shared, platform="spin5", workers=workers, mode=mode, wire=wire), on_one)


@pytest.mark.parametrize("wire", WIRES)
def test_compiled_components_on_the_whole_board(compiled, wire):
    edges = "random:vertices=900,edges=700"
    own = load_graph(edges, alone())
    on_one = mpi_graphs.components(own, platform="spin5", workers=768)
    assert len(set(on_one.to_dict().values())) == nx.number_weakly_connected_components(own.to_networkx())
    assert_same_run(mpi_graphs.components(edges, platform="spin5", workers=768, wire=wire), on_one)


@WORKERS
def test_mpi_pr(workers):
    shared, own = graphs(workers)
    how = {"platform": "spin5", "workers": workers, "iterations": 2, "weighted": False}
    on_one = mpi_graphs.pagerank(own, **how)
    assert on_one.to_dict() == pytest.approx(mpi_graphs.pagerank(own, iterations=2, weighted=False).to_dict(), abs=1e-6)
    assert_same_ledger(on_one.ledger, estimate(own, workers=workers, iterations=2).ledger)
    for wire in (*WIRES, "none"):
        assert_same_run(mpi_graphs.pagerank(shared, wire=wire, **how), on_one)


def test_scores_reach_their_vertices_whichever_core_ends_first():
    graph, how = load_graph("random:vertices=200,edges=1500"), {"iterations": 3}
    on_board = mpi_graphs.pagerank(graph, platform="spin5", workers=4, wire="packets", **how)
    assert on_board.to_dict() == pytest.approx(mpi_graphs.pagerank(graph, **how).to_dict(), abs=1e-7)


@pytest.mark.parametrize("method", ["multicast", "snn"])
@pytest.mark.parametrize("workers", [2, 11])
def test_pageranks_other_methods(workers, method):
    how = {"workers": workers, "method": method, "iterations": 3, "dangling": "drop", "weighted": False}
    assert_same_run(*(mpi_graphs.pagerank(graph, platform="spin5", **how) for graph in graphs(1)))


def gossip(comm, seed):
    """Trade messages in ways that depend on the order in which they arrive, and round sums of fractions."""
    draw, order = random.Random(seed * 1000 + comm.rank), []
    part = comm.Split(comm.rank % 3)
    for _ in range(2):
        sending = []
        for step in (1, 2, 5):
            board.compute(alu=draw.choice([0, 300, 20_000]))
            sending.append(draw.choice([comm.isend, comm.issend])(comm.rank, (comm.rank + step) % comm.size))
        for _ in sending:
            while draw.random() < 0.5 and not comm.iprobe():
                board.compute(alu=4000)
            order.append(draw.choice([comm.recv, lambda: comm.mprobe().recv()])())
            board.compute(alu=100 * order[-1])
        MPI.Request.Waitall(sending)
        total = np.array([draw.random()])
        comm.Allreduce(MPI.IN_PLACE, total)
        order += [total[0], part.scan(total[0] / 7), *part.allgather(order[0])]
    return order, comm.allgather("x" * comm.rank), MPI.Wtime()


@WORKERS
def test_a_program_with_wildcards(workers):
    on_one = run_mpi(gossip, workers=workers, arguments=[workers], wire="none")
    for wire in WIRES:
        shared = run_mpi(gossip, workers=workers, arguments=[workers], wire=wire)
        assert shared.returned == on_one.returned
        assert_same_ledger(shared.ledger, on_one.ledger)


def test_a_core_for_each_rank_costs_what_one_rank_finds(comm):
    by_default, on_one = run_mpi(gossip, arguments=[0]), run_mpi(gossip, arguments=[0], workers=comm.size, wire="none")
    assert by_default.returned == on_one.returned
    assert_same_ledger(by_default.ledger, on_one.ledger)


OWN_STATE = """
import pickle, random, sys
import numpy as np
from mpi4py import MPI

class Own:
    rank = MPI.COMM_WORLD.rank

comm, word = MPI.COMM_WORLD, sys.argv.pop()
unseeded = comm.allgather((random.random(), np.random.random()))
assert len(set(unseeded)) == comm.size
random.seed(comm.rank)
np.random.seed(comm.rank)
first = np.random.normal()  # which keeps a second value
comm.Barrier()
assert (word, Own.rank) == ("word", comm.rank)
assert type(pickle.loads(pickle.dumps(Own()))) is Own
assert random.random() == random.Random(comm.rank).random()
assert [first, np.random.normal()] == np.random.RandomState(comm.rank).normal(size=2).tolist()
if comm.rank == 0:
    MPI.Finalize()
comm.rank or sys.exit(not MPI.Is_finalized())
assert not MPI.Is_finalized()
"""


def test_each_core_has_its_own_globals_arguments_and_random_numbers(comm, write):
    before = sys.argv, sys.modules["__main__"], MPI.COMM_WORLD, MPI.Request, random.getstate()
    result = run_mpi(write(OWN_STATE, "script.py"), workers=3 * comm.size, arguments=["word"])
    assert result.returned == [None] * 3 * comm.size
    assert (sys.argv, sys.modules["__main__"], MPI.COMM_WORLD, MPI.Request, random.getstate()) == before


@pytest.mark.parametrize("cores_a_rank", [1, 2])
def test_the_callers_generator_and_output_are_its_own(comm, capsys, cores_a_rank):
    def draw(comm):
        if comm.rank % cores_a_rank:
            sys.stdout = io.StringIO()
        comm.Barrier()
        print("heard")
        return random.random()

    random.seed(1)
    drawn = run_mpi(draw, workers=cores_a_rank * comm.size).returned
    assert random.random() == random.Random(1).random() not in drawn
    print("and the caller")
    assert capsys.readouterr().out == "heard\nand the caller\n"


def test_a_core_may_call_the_library_for_itself():
    result = run_mpi(lambda comm: len(mpi_graphs.pagerank([(0, comm.rank)], comm=MPI.COMM_SELF)), workers=3)
    assert result.returned == [1, 2, 2]


def test_a_note_names_the_modules_that_cores_share(write, monkeypatch):
    monkeypatch.delitem(sys.modules, "shared_helper", raising=False)
    write("", "shared_helper.py")
    assert "imports: shared_helper" in run_mpi(write("import shared_helper", "script.py"), workers=16).notes[-1]


def fail_on_core_9(comm):
    comm.Barrier()
    assert comm.rank != 9, "nine"
    comm.Barrier()


@pytest.mark.parametrize(
    ("program", "kind", "message"),
    [
        (fail_on_core_9, ProgramError, r"fail_on_core_9, line \d+, on core 9: AssertionError: nine"),
        (lambda comm: comm.rank == 9 and pytest.fail("no"), ProgramError, "on core 9: Failed: no"),
        (
            lambda comm: comm.rank == 9 and comm.recv(source=3),
            ProgramError,
            "core 9 waits in recv from rank 3; the others",
        ),
        (lambda comm: comm.rank == 9 and comm.send(1, 99), InputError, "on core 9: send: there is no rank 99"),
        (lambda comm: comm.rank == 9 and comm.Abort(3), ProgramError, "rank 9 called Abort with 3"),
        (lambda comm: board.place({"all": 1 << 28}), CapacityError, "out of SDRAM"),
        (lambda comm: mpi_graphs.pagerank([(1, 2)]), InputError, "real ranks"),
    ],
)
def test_one_cores_failure_is_one_error_on_all_ranks(program, kind, message):
    with pytest.raises(kind, match=message):
        run_mpi(program, workers=16)
    assert run_mpi(lambda comm: comm.allreduce(1), workers=16).returned == [16] * 16


@pytest.mark.parametrize(("workers", "message"), [(0, "1 or more"), (2.5, "whole number"), (769, "at most 768")])
def test_a_count_that_the_board_lacks_is_refused(workers, message):
    with pytest.raises(InputError, match=message):
        run_mpi(print, workers=workers)
    with pytest.raises(InputError, match=message):
        mpi_graphs.sssp([(1, 2)], platform="spin5", workers=workers)


@pytest.mark.mpi(min_size=2)
def test_what_cannot_travel_back_is_refused():
    with pytest.raises(ProgramError, match="cannot be sent to the other ranks"):
        run_mpi(lambda comm: comm if comm.rank else None)


def test_a_message_of_many_pieces():
    def pass_on(comm):
        return comm.sendrecv(np.full(50_000, comm.rank), (comm.rank + 1) % comm.size).sum()

    assert run_mpi(pass_on, workers=7).returned == [50_000 * rank for rank in (6, 0, 1, 2, 3, 4, 5)]
