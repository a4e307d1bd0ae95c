"""The shim as a library: `emulate`, the fixture `spin_comm`, and the calls that mpi4py builds on its own classes."""

import concurrent.futures
import ctypes

import numpy as np
import pytest
from mpi4py import MPI
from mpi4py.futures import MPICommExecutor
from mpi4py.util import pkl5, sync

from mpi_graphs import board, emulate, run_mpi
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.errors import InputError, ProgramError
from support import assert_same_ledger

pytestmark = pytest.mark.mpi


def pass_and_sum(comm):
    table = np.zeros(300, np.int32)
    board.place({"table": table}, pin={"table": "sdram"})
    board.compute(alu=1000 * comm.rank, accesses={"table": 50})
    requests = [comm.Irecv(table), comm.Isend(np.full(300, comm.rank, np.int32), (comm.rank + 1) % comm.size)]
    MPI.Request.Waitall(requests)
    return int(table[0]), comm.allreduce(comm.rank)


@pytest.mark.parametrize("wire", ["packets", "bulk"])
def test_a_function_costs_the_same_under_emulate_and_run_mpi(wire):
    with emulate("spin3", wire=wire) as comm:
        returned = pass_and_sum(comm)
    assert returned == ((comm.rank - 1) % comm.size, sum(range(comm.size)))
    assert_same_ledger(comm.ledger(), run_mpi(pass_and_sum, "spin3").ledger)


def test_the_fixture_charges_as_spinmpis_own_calls_do(spin_comm):
    spin = SpinComm()
    for comm in (spin_comm, spin):
        comm.Bcast(np.zeros(30))
        comm.Barrier()
    assert_same_ledger(spin_comm.ledger(), spin.ledger())


@pytest.mark.spin_comm("spin3", clock_mhz=100, rings=1)
def test_the_marker_chooses_the_board(spin_comm):
    board.compute(alu=1000)
    assert spin_comm.Wtime() == 1e-5
    assert spin_comm.ledger()[spin_comm.rank]["seconds"]["compute"] == pytest.approx(1e-5)


@pytest.mark.spin_comm(strict=True)
def test_a_refusal_can_be_caught(spin_comm):
    with pytest.raises(InputError, match="SpinMPI has no allreduce"):
        spin_comm.allreduce(1)
    spin_comm.Barrier()


def test_the_real_world_stays_real_and_free(spin_comm):
    world = MPI.COMM_WORLD
    requests = [world.irecv(), world.isend("real", (world.rank + 1) % world.size)]
    assert MPI.Request.waitall(requests) == ["real", None]
    assert isinstance(world, MPI.Intracomm)
    assert MPI.Intracomm(world).allgather(MPI.Comm.Get_size(world)) == [world.size] * world.size
    assert pkl5.Intracomm(world).bcast(1) == 1
    assert spin_comm.ledger().clock_seconds.max() == 0


@pytest.mark.mpi(min_size=2)
def test_a_deadlock_can_be_expected(spin_comm):
    with pytest.raises(ProgramError, match="rank 0 waits in send to rank 1"):
        spin_comm.send(0, (spin_comm.rank + 1) % spin_comm.size)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("others_wait", [True, False])
def test_one_ranks_exception_is_raised_on_all(comm, others_wait):
    kind, message = (KeyError, "lost") if comm.rank == 1 else (ProgramError, "rank 1 failed: KeyError")
    with pytest.raises(kind, match=message), emulate() as emulated:
        if comm.rank == 1:
            raise KeyError("lost")
        if others_wait:
            emulated.Barrier()
    with pytest.raises(InputError, match="no ledger"):
        emulated.ledger()


def test_after_the_block_nothing_is_charged():
    with emulate() as comm:
        pass
    board.compute(alu=5)
    assert comm.ledger().clock_seconds.max() == 0
    with pytest.raises(InputError, match="had ended"):
        comm.Barrier()


def test_split_type_gives_the_cores_of_a_chip():
    result = run_mpi(lambda comm: comm.Split_type(MPI.COMM_TYPE_SHARED).allgather(comm.rank), workers=8, rings=1)
    assert result.returned == [[rank & ~1, rank | 1] for rank in range(8)]
    assert result.facts["composed"] == {"Split_type": 1}


def test_a_matched_message_goes_to_no_other_receive(spin_comm):
    right, status, data = (spin_comm.rank + 1) % spin_comm.size, MPI.Status(), np.zeros(3)
    MPI.Request.Waitall([spin_comm.isend("first", right), spin_comm.isend("second", right)])
    spin_comm.Isend(np.arange(3.0), right, 5)
    matched = spin_comm.mprobe()
    assert [spin_comm.recv(), matched.recv()] == ["second", "first"]
    while not (message := MPI.Message.Iprobe(spin_comm, status=status)):
        pass
    message.Irecv(data).Wait()
    assert (status.tag, data.tolist()) == (5, [0, 1, 2])


def groups_and_grids(comm):
    group = comm.Get_group()
    odd, low = group.Excl(range(0, comm.size, 2)), group.Range_incl([(comm.size // 2, 0, -1)])
    made = [MPI.Group.Union(odd, low), MPI.Group.Intersection(low, odd), MPI.Group.Difference(odd, low)]
    created = comm.Create(made[0])
    grid = comm.Create_cart(MPI.Compute_dims(comm.size, 3), [True, False, True])
    return (
        [(each.size, each.rank, each.Translate_ranks(None, group), each.Compare(odd)) for each in made],
        (group == comm.Get_group(), group.Incl([]) == MPI.GROUP_EMPTY, group.Translate_ranks([MPI.PROC_NULL], odd)),
        (MPI.Group.Union(MPI.GROUP_EMPTY, odd).size, MPI.Group(odd).size, MPI.Group.Compare(group, MPI.GROUP_EMPTY)),
        MPI.Group.Translate_ranks(MPI.COMM_SELF.Get_group(), [0], group),
        (low.Free(), bool(low), low == MPI.GROUP_NULL, comm.Compare(comm), comm.Compare(comm.Dup())),
        bool(created) and created.allgather(comm.rank),
        (grid.topo, grid.Dup().dims, grid.Get_cart_rank([-1, 0, 1]), [grid.Shift(axis, 1) for axis in range(3)]),
        (grid.Sub([True, False, False]).topo, grid.topology, comm.topology),
        comm.allreduce([comm.rank], MPI.SUM),
    )


def test_groups_and_grids_are_those_of_mpi():
    with emulate() as comm:
        emulated = groups_and_grids(comm)
    assert emulated == groups_and_grids(MPI.COMM_WORLD)


def through_classes(comm):
    class Counting(MPI.Intracomm):
        def total(self):
            return super().allreduce(1)

    wrapped = pkl5.Intracomm(comm)
    with sync.Sequential(comm):
        pass
    request = wrapped.isend(np.arange(2), (comm.rank + 1) % comm.size)
    seen = [wrapped.recv().tolist(), pkl5.Request.waitall([request]), wrapped.bcast(comm.rank)]
    return [*seen, Counting(comm).Dup().total(), MPI.Comm.Get_size(comm), MPI.Intracomm(comm) == comm]


def test_mpi4pys_own_classes_take_the_communicator():
    result = run_mpi(through_classes, workers=5)
    assert result.returned == [[[0, 1], [None], 0, 5, 5, True]] * 5
    assert result.facts["composed"]["pkl5"] == 1


def slow_square(number):
    board.compute(alu=2_000_000)  # 10 ms
    return number**2 // (number != 99)


def use_an_executor(comm):
    with MPICommExecutor(comm) as executor:
        squares = list(executor.map(slow_square, range(8)))
        elapsed = MPI.Wtime()
        futures = [executor.submit(slow_square, number) for number in (3, 99)]
        failures = [type(each.exception()) for each in concurrent.futures.as_completed(futures)]
        chunked = list(executor.starmap(pow, [(2, 3), (3, 2), (5, 1)], chunksize=2))
        return squares, elapsed, ZeroDivisionError in failures, chunked


@pytest.mark.parametrize(("workers", "rounds"), [(1, 8), (3, 4), (9, 1)])
def test_an_executors_workers_work_at_the_same_time(workers, rounds):
    (squares, elapsed, has_failed, chunked), *others = run_mpi(use_an_executor, workers=workers).returned
    assert squares == [number**2 for number in range(8)]
    assert rounds * 10e-3 < elapsed < (rounds + 0.5) * 10e-3
    assert has_failed
    assert chunked == [8, 9, 5]
    assert others == [None] * (workers - 1)


@pytest.mark.parametrize("spec", [lambda: [np.ones(2), "d"], lambda: (ctypes.c_int * 2)(1, 1), lambda: [np.ones(2), 2]])
def test_a_reduction_takes_any_spelling_of_its_buffers(spin_comm, spec):
    total = spec()
    spin_comm.Allreduce(spec(), total)
    assert list(total[0] if isinstance(total, list) else total) == [spin_comm.size] * 2


def test_an_operation_that_does_not_commute_keeps_the_ranks_order(spin_comm):
    def append_digits(first, second, datatype):
        low, high = np.frombuffer(first, np.int64), np.frombuffer(second, np.int64)
        high[0] += low[0] * 10 ** len(str(high[0]))

    op, own, result = MPI.Op.Create(append_digits), np.array([spin_comm.rank + 1]), np.zeros((3, 1), np.int64)
    spin_comm.Reduce(own, result[0], op, spin_comm.size - 1)
    spin_comm.Allreduce(own, result[1], op)
    spin_comm.Scan(own, result[2], op)
    op.Free()
    digits = int("123456789"[: spin_comm.size])
    assert spin_comm.bcast(result.ravel().tolist(), spin_comm.size - 1) == [digits] * 3
