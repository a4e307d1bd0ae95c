"""Handlers are charged for the operations that they really run, as counted from their source."""

import importlib.util
import math
import sys

import numba
import numpy as np
import pytest

from mpi_graphs import load_graph, run_program
from mpi_graphs.engines.vertex import counting
from programs import changed
from support import python

LIMIT = 3


class Record:
    def __init__(self, **fields):
        vars(self).update(dict.fromkeys(counting.COUNTERS, 0), **fields)


def total(operations):
    return {"_alu": operations[counting.MOVE] + operations[counting.ARITHMETIC] + operations[counting.BRANCH]}


def doubled(number, times=1):
    return number * 2**times


def straight(vertex, given):
    vertex.count += given.turns * (LIMIT + 1)


def branching(vertex, given):
    if given.turns > 5:
        return False
    vertex.count = 1 if given.turns and vertex.count < 0 else 2


def looping(vertex, given):
    for turn in range(given.turns):
        if turn == LIMIT:
            break
        vertex.count += 1


def waiting(vertex, given):
    while vertex.count < given.turns:
        vertex.count += 1


def calling(vertex, given):
    vertex.count = doubled(math.floor(given.turns), times=2)


def whole_arrays(vertex, given):
    row = vertex.table
    vertex.table[:] = 1
    vertex.count = np.sum(vertex.table) + row[given.turns]


@pytest.mark.parametrize(
    ("handler", "turns", "by_hand"),
    [
        (straight, 1, 5),  # two loads, a product, a sum and a store
        (branching, 9, 3),
        (branching, 0, 3 + 4),  # a load, two branches and a store
        (branching, 1, 3 + 4 + 2),
        (looping, 2, 1 + 2 * (2 + 2 + 3)),
        (looping, 50, 1 + 3 * (2 + 2 + 3) + 2 + 2),
        (waiting, 10, 11 * 4 + 10 * 3),
        (calling, 1, 3 + 2 + 2),  # the call and its return are two
        (whole_arrays, 1, 8 + 8 + 8 + 3 + 2),
    ],
)
def test_a_copy_does_the_same_and_counts(handler, turns, by_hand):
    plain, counted = (Record(count=0, table=np.zeros(8)) for _ in range(2))
    given = Record(turns=turns)
    assert counting.Handler(handler, {"table": 8}).counting(total)(counted, given) == handler(
        plain, Record(turns=turns)
    )
    assert counted.count == plain.count
    assert given._alu == by_hand


def spin(vertex, turns):
    for turn in range(turns):
        vertex.total += turn


class Looping:
    class Given:
        turns: int

    class State:
        total: int

    class Message:
        total: int

    def init(vertex, given):
        vertex.ready_to_send = vertex.id == 0

    def send(vertex, message, given):
        vertex.ready_to_send = False

    def recv(vertex, message, weight, given):
        spin(vertex, given.turns)

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.total = vertex.total


def solving_seconds(program, platform, turns):
    result = run_program(load_graph([(0, 1)]), program, platform, given={"turns": turns})
    return result.summary["modelled"]["solve_seconds"]


#: A turn has a step, a branch, a load, a sum and a store. On the board a branch takes 3 cycles, and a word one.
A_TURN = {"poets": 5 * 15.5 / 240e6, "spin5": (4 + 3 + 2 * 2) / 200e6}


@pytest.mark.mpi
@pytest.mark.parametrize("platform", A_TURN)
def test_a_loop_in_a_called_function_is_charged_for_each_turn(platform):
    longer = solving_seconds(Looping, platform, 20_000) - solving_seconds(Looping, platform, 10_000)
    assert longer == pytest.approx(10_000 * A_TURN[platform], rel=0.02)


@pytest.mark.parametrize("platform", A_TURN)
def test_declared_instructions_win(platform):
    declared = changed(Looping, INSTRUCTIONS={"recv": 50})
    assert solving_seconds(declared, platform, 1) == solving_seconds(declared, platform, 1000)


@numba.njit
def spin_in_an_array(vertex, turns):
    for each in np.arange(turns):
        vertex.total += each


def test_a_function_that_the_user_has_compiled_is_counted_too():
    program = changed(Looping, recv=lambda vertex, message, weight, given: spin_in_an_array(vertex, given.turns))
    assert solving_seconds(program, "poets", 1000) > 1000 * A_TURN["poets"]


@pytest.mark.parametrize("platform", A_TURN)
def test_a_handler_without_source_gets_a_note(platform):
    program = changed(Looping, step=eval("lambda vertex, given: False"))
    (note,) = run_program(load_graph([(0, 1)]), program, platform, given={"turns": 1}).notes
    assert note.startswith("step is charged as a usual handler")


def test_a_file_that_has_been_edited_is_not_run(tmp_path):
    path = tmp_path / "edited.py"
    path.write_text("def step(vertex, given):\n    vertex.count += 1\n")
    spec = importlib.util.spec_from_file_location("edited", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    path.write_text("def step(vertex, given):\n    vertex.count -= 1\n")
    with pytest.raises(counting.NoSource):
        counting.Handler(module.step, {})


def test_a_program_on_the_command_line_has_its_source():
    code = "from mpi_graphs.engines.vertex.counting import Handler\nprint(Handler(lambda v, g: v.x, {}).uses().fields)"
    assert python("-c", code).stdout == "{'x'}\n", sys.version
