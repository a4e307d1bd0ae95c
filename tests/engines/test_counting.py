"""Handlers are charged for the operations that they really run, as counted from their source."""

import importlib.util
import math
import sys

import numba
import numpy as np
import pytest

from mpi_graphs import load_graph, run_program
from mpi_graphs.engines.vertex import counting
from mpi_graphs.hardware.platform import load_platform
from programs import changed
from support import python

LIMIT = 3
TABLE = np.ones((3, 5))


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


def slices(vertex, given):
    vertex.count = vertex.table[:2].sum() + TABLE[1].sum()


def comprehending(vertex, given):
    vertex.count = len([turn for turn in range(given.turns) if turn > LIMIT])


def with_a_default(vertex, given, more=3):
    vertex.count = more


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
        (slices, 1, 2 * 2 + 2 * 5 + 2),
        (comprehending, 6, 1 + 6 * (2 + 2) + 2 + 1),
        (with_a_default, 1, 1),
    ],
)
def test_a_copy_does_the_same_and_counts(handler, turns, by_hand):
    plain, counted = (Record(count=0, table=np.zeros(8)) for _ in range(2))
    given = Record(turns=turns)
    assert counting.HandlerSource(handler, 1, {"table": (8,)}).counting(counting.Pricing(total))(
        counted, given
    ) == handler(plain, Record(turns=turns))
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


@numba.njit("uint8(int64)")
def low_byte(number):
    return number * 100


@numba.njit(locals={"low": numba.uint8})
def narrowed(number):
    low = number * 100
    return low if number > 0 and number < 50 else 0


@pytest.mark.parametrize("helper", [low_byte, narrowed])
def test_counting_keeps_the_types_that_the_user_gave_the_compiler(helper):
    def recv(vertex, message, weight, given):
        vertex.total = helper(given.turns)

    result = run_program(load_graph([(0, 1)]), changed(Looping, recv=recv), "poets", given={"turns": 10})
    assert result[1] == 1000 % 256


def test_a_function_that_is_passed_on_gets_a_note():
    def recv(vertex, message, weight, given):
        other_name = spin
        other_name(vertex, given.turns)

    result = run_program(load_graph([(0, 1)]), changed(Looping, recv=recv), "poets", given={"turns": 10})
    assert "spin is charged as one operation, since it is used as a value; call it by its name" in result.notes


def test_only_the_arithmetic_on_floats_is_software():
    def recv(vertex, message, weight, given):
        spin(vertex, given.turns)
        if given.turns < 0:
            vertex.total = int(message.total * 0.5)

    def in_floats(vertex, message, weight, given):
        share = vertex.total / 2
        for _ in range(given.turns):
            share = share + 1

    def a_turn(handler):
        program = changed(Looping, recv=handler)
        return (solving_seconds(program, "spin5", 200) - solving_seconds(program, "spin5", 100)) / 100

    assert a_turn(recv) == pytest.approx(A_TURN["spin5"])
    assert a_turn(in_floats) == pytest.approx((1 + 3 + load_platform("spin5")["double_cycles"]) / 200e6)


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
        counting.HandlerSource(module.step, 1, {})


def test_a_program_on_the_command_line_has_its_source():
    code = "from mpi_graphs.engines.vertex.counting import HandlerSource\n"
    code += "print(HandlerSource(lambda v, g: v.x, 1, {}).uses().fields)"
    assert python("-c", code).stdout == "{'x'}\n", sys.version
