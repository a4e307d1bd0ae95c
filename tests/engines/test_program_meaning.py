"""A vertex program means one thing, whether it is interpreted or compiled."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import run_program
from mpi_graphs.errors import ProgramError
from mpi_graphs.formats.results import read_result
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.code_digest import digest_of

pytestmark = pytest.mark.mpi

PATH = [(0, 1, 0.5), (1, 2, 0.25)]
POETS = {"platform": "poets", "boxes": 1}


class Base:
    """Each vertex sends once."""

    class State:
        value: int

    class Message:
        value: int

    def init(vertex, given):
        vertex.ready_to_send = True

    def send(vertex, message, given):
        vertex.ready_to_send = False

    def recv(vertex, message, weight, given):
        return False

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.value = vertex.value
        return True


def values(program, **options):
    return list(run_program(load_graph(PATH), program, **{"weighted": False, **options}).to_dict().values())


@pytest.fixture
def small_job(monkeypatch):
    """As in a new process, in which the job's size chooses."""
    monkeypatch.setattr(jit, "_expected_steps", 0)
    with jit.forced(None):
        yield


def test_a_misspelt_field_is_refused_even_where_this_run_would_not_reach_it(both_ways):
    class Misspelt(Base):
        def recv(vertex, message, weight, given):
            if weight > 100:
                vertex.valeu = 1

    with pytest.raises(ProgramError, match=r"vertex\.valeu.*line"):
        values(Misspelt)


def set_misspelt(record):
    record.valeu = 1


def test_and_so_is_one_in_a_function_that_a_handler_calls(both_ways):
    class Misspelt(Base):
        def init(vertex, given):
            set_misspelt(vertex)

    with pytest.raises(ProgramError, match="valeu"):
        values(Misspelt)


def test_an_index_past_an_array_is_refused(both_ways):
    class Overrun(Base):
        State = [("slots", "i8", 2), ("value", "i8")]

        def init(vertex, given):
            vertex.slots[vertex.id] = 9

    with pytest.raises(ProgramError, match="IndexError"):
        values(Overrun)


def test_narrow_integers_are_widened_for_arithmetic_and_cut_off_when_stored(both_ways):
    class Narrow(Base):
        State = [("small", "i1"), ("bytes", "u1", 2), ("value", "i8")]

        def init(vertex, given):
            vertex.small = 100
            vertex.bytes[0] = 200
            vertex.value = vertex.small * 3 + vertex.bytes[0] * 1000
            vertex.small += 100
            vertex.bytes[1] = 260
            if vertex.id:
                vertex.value = vertex.small if vertex.id == 1 else vertex.bytes[1]

    assert values(Narrow) == [200_300, -56, 4]


class Subtle(Base):
    """NumPy keeps this product in single precision, and the compiler does not."""

    class State:
        narrow: np.float32
        value: int

    def init(vertex, given):
        vertex.narrow = 0.1
        vertex.value = int(vertex.narrow * 1e12)


def test_a_small_job_runs_the_handlers_compiled_too(small_job):
    small = values(Subtle)
    assert not jit.is_compiling()
    with jit.forced(True):
        assert small == values(Subtle) == [100_000_001_490] * 3


def test_a_handler_that_cannot_be_compiled_still_runs_in_a_small_job(small_job):
    seen = []

    class Logging(Base):
        def init(vertex, given):
            seen.append(vertex.id)

    graph = load_graph(PATH)
    result = run_program(graph, Logging)
    assert (seen, "init cannot be compiled" in result.notes[0]) == (graph.own_ids().tolist(), True)


def test_the_cycle_is_fresh_in_every_handler():
    class Clocked(Base):
        class State:
            sent: int
            received: int
            stepped: int

        class Output(State):
            finished: int

        def send(vertex, message, given):
            vertex.sent, vertex.ready_to_send = given.cycle, False

        def recv(vertex, message, weight, given):
            vertex.received = given.cycle

        def step(vertex, given):
            vertex.stepped = given.cycle

        def finish(vertex, output, given):
            output.sent, output.received, output.stepped = vertex.sent, vertex.received, vertex.stepped
            output.finished = given.cycle

    graph = load_graph("ring:vertices=4")
    at = run_program(graph, Clocked, **POETS).columns
    assert ((at["sent"] > 0) & (at["sent"] < at["received"]) & (at["received"] < at["stepped"])).all()
    assert (at["stepped"] < at["finished"]).all()


@pytest.mark.parametrize("machine", [{}, POETS], ids=["native", "poets"])
def test_defaults_count_in_every_record(machine):
    class Defaults(Base):
        class Given:
            factor: int = 3

        class State:
            value: int = 7

        class Message:
            value: int = 100

        def send(vertex, message, given):
            if vertex.id == 0:
                message.value = 10
            vertex.ready_to_send = False

        def recv(vertex, message, weight, given):
            vertex.value += message.value * given.factor

    assert values(Defaults, **machine) == [7, 37, 307]
    assert values(Defaults, given={"factor": 1}, **machine) == [7, 17, 107]


def test_finish_needs_no_return(both_ways):
    class Silent(Base):
        def finish(vertex, output, given):
            if vertex.id == 1:
                return False
            output.value = 5

    class OnlyOne(Base):
        def finish(vertex, output, given):
            if vertex.id == 1:
                return True

    class Computed(Base):
        def finish(vertex, output, given):
            if vertex.id == 0:
                return vertex.value == 0

    assert (values(Silent), values(OnlyOne), values(Computed)) == ([5, None, 5], [None, 0, None], [0, None, None])


def test_an_output_may_be_an_array_or_be_called_visits(folder):
    class Outputs(Base):
        Output = [("pair", "i8", 2), ("visits", "f8")]

        def finish(vertex, output, given):
            output.pair[1], output.visits = vertex.id, 0.5
            return vertex.id != 1

    result = run_program(load_graph(PATH), Outputs)
    assert (result.to_dict()[2], result.to_dict()[1], result.to_array().shape) == ([0, 2], [None, None], (3, 2))
    for name in ("run.h5", "run.parquet", "run.npy", "run.csv"):
        result.save(folder / name)
    columns = read_result(folder / "run.h5").columns
    assert (list(columns), columns["visits"].tolist()) == (["pair", "visits", "engine_visits"], [0.5, None, 0.5])
    assert (
        np.load(folder / "run.npy")[2].tolist() == pd.read_parquet(folder / "run.parquet")["pair"][2].tolist() == [0, 2]
    )


def test_the_weight_scale_that_an_error_advises_exists():
    class Inflow(Base):
        def recv(vertex, message, weight, given):
            vertex.value += int(weight)

    assert values(Inflow, weighted=True, weight_scale=4, **POETS) == [0, 2, 1]


def test_one_small_program_runs_on_both_machines(small_job):
    assert values(Subtle) == values(Subtle, **POETS) == [100_000_001_490] * 3


@pytest.mark.parametrize("machine", [{}, POETS], ids=["native", "poets"])
def test_recv_and_step_may_fall_off_their_ends(both_ways, machine):
    class Sometimes(Base):
        def recv(vertex, message, weight, given):
            if vertex.id == 2:
                vertex.value += 10
                return True

        def step(vertex, given):
            if vertex.value < 2:
                vertex.value += 1
                return True

    assert values(Sometimes, **machine) == [2, 2, 10]


def test_an_interpreted_handler_sees_the_objects_of_this_run(small_job):
    for factor in (3, 4):

        class Settings:
            FACTOR = factor

        class Configured(Base):
            def init(vertex, given):
                vertex.value = Settings.FACTOR

        assert values(Configured) == [factor] * 3


def test_a_changed_ufunc_is_compiled_again():
    import numba

    def scaling_by(factor):
        return numba.vectorize(lambda value: value * factor)

    assert digest_of(scaling_by(2)) == digest_of(scaling_by(2)) != digest_of(scaling_by(5))


class TupleState(NamedTuple):
    other: float
    value: int = 4


@dataclasses.dataclass(slots=True)
class SlottedState:
    other: float
    value: int = 4


@pytest.mark.parametrize("state", [TupleState, SlottedState])
def test_a_record_may_be_a_named_tuple_or_a_dataclass(state):
    assert values(type("Declared", (Base,), {"State": state})) == [4] * 3


def test_an_output_called_label_leaves_the_labels_in_a_table(folder):
    class Labelling(Base):
        Output = [("label", "i8")]

        def finish(vertex, output, given):
            output.label = 7

    result = run_program(load_graph(PATH), Labelling)
    for name, read in (("run.csv", pd.read_csv), ("run.parquet", pd.read_parquet)):
        result.save(folder / name)
        assert read(folder / name)[["vertex_label", "label"]].to_numpy().tolist() == [[0, 7], [1, 7], [2, 7]]
