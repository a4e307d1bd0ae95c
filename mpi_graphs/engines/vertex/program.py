"""A vertex program as the engines see it: typed records, and kernels with its handlers built in."""

import operator
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import jit
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.errors import CapacityError, InputError, MpiGraphsError, ProgramError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.specialise import specialised

MAX_MESSAGE_BYTES = 56
HANDLERS = ("init", "send", "recv", "step", "finish")

Fields = list[tuple[Any, ...]]
_VERTEX_FIELDS: Fields = [
    ("id", "i8"),
    ("out_degree", "i4"),
    ("_visits", "i4"),
    ("_below", "i4"),
    ("ready_to_send", "?"),
    ("_queued", "?"),
]

#: In an engine's kernels these names stand for the program's handlers.
finish: Any = None


class Program:
    def __init__(self, definition: Any) -> None:
        self.name = getattr(definition, "__name__", "program").rpartition(".")[2]
        missing = [name for name in (*HANDLERS, "State", "Message") if not hasattr(definition, name)]
        if missing:
            raise InputError(f"the vertex program {self.name} lacks {', '.join(missing)}")
        self._handlers = {name: getattr(definition, name) for name in HANDLERS}
        self._state, self._message = _fields(definition.State), _fields(definition.Message)
        self._given = _fields(getattr(definition, "Given", []))
        self.output_type = _record_type(_fields(getattr(definition, "Output", definition.Message)))
        self.vertex_type = _record_type(self._state, _VERTEX_FIELDS)
        on_host = getattr(definition, "HOST_FIELDS", ())
        self.state_bytes = np.dtype([each for each in self._state if each[0] not in on_host], align=True).itemsize
        self.message_bytes = np.dtype(self._message, align=True).itemsize
        self.splits_hubs = bool(getattr(definition, "SPLITS_HUBS", False))
        if self.message_bytes > MAX_MESSAGE_BYTES:
            raise CapacityError(f"a message holds at most {MAX_MESSAGE_BYTES} bytes, not {self.message_bytes}")

    def packet_type(self, envelope: Fields) -> np.dtype:
        """The message, with an engine's own fields around it."""
        return _record_type(self._message, envelope)

    def parameters(self, values: Mapping[str, Any]) -> np.ndarray:
        """An array of one record."""
        given = np.zeros(1, _record_type(self._given, [("vertex_count", "i8"), ("cycle", "i8")]))
        names = {entry[0] for entry in self._given}
        if set(values) != names:
            raise InputError(f"{self.name} must be given {sorted(names)}, not {sorted(values)}")
        _assign(given, values)
        return given

    def vertices(self, graph: Graph, initial: Mapping[str, np.ndarray]) -> np.ndarray:
        vertices = np.zeros(graph.own_count, self.vertex_type)
        vertices["id"], vertices["out_degree"] = graph.own_ids(), graph.out_degrees()
        _assign(vertices, initial)
        return vertices

    def bind(self, *kernels: Callable[..., Any]) -> list[Callable[..., Any]]:
        return [specialised(kernel, self._handlers) for kernel in kernels]

    @contextmanager
    def running(self) -> Iterator[None]:
        """Turns what a handler raises, or what the compiler says of it, into an error that can go to all ranks."""
        try:
            yield
        except (MpiGraphsError, MemoryError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {_gist(str(error))}"
            raise ProgramError(f"the vertex program {self.name} failed: {cause}") from error


@dataclass
class Job:
    program: Program
    graph: Graph
    weights: np.ndarray | None
    given: np.ndarray
    vertices: np.ndarray
    stopwatch: Stopwatch = field(default_factory=Stopwatch)

    def __post_init__(self) -> None:
        self.given["vertex_count"] = self.graph.vertex_count

    def outputs(self, vertices: np.ndarray) -> dict[str, np.ndarray]:
        """Call `finish` on this rank's vertices. Where it returns false, the columns are masked. Collective."""
        outputs, reported = np.zeros(len(vertices), self.program.output_type), np.zeros(len(vertices), np.bool_)
        with self.graph.comm.together(), self.program.running():
            self.program.bind(_finish_all)[0](vertices, self.given, outputs, reported)
        columns = {name: outputs[name].copy() for name in outputs.dtype.names or ()}
        if self.graph.comm.any(not reported.all()):
            return {name: np.ma.array(column, mask=~reported) for name, column in columns.items()}
        return columns


class Outcome(NamedTuple):
    #: What `finish` gave for this rank's vertices, by field.
    columns: dict[str, np.ndarray]
    #: How often `recv` returned true at each.
    visits: np.ndarray
    stopwatch: Stopwatch
    #: On POETS the ledger and the context; on native this rank's counters.
    ledger: Ledger | None
    counters: dict[str, int]
    context: dict[str, Any] | None


@jit.kernel
def _finish_all(vertices: np.ndarray, given: np.ndarray, outputs: np.ndarray, reported: np.ndarray) -> None:
    for row in range(len(vertices)):
        reported[row] = bool(finish(vertices[row], outputs[row], given[0]))


def _gist(message: str) -> str:
    """The compiler repeats its complaint for each caller, with all their types. The innermost one is the user's."""
    lines = [line.strip() for line in message.rpartition("(step: nopython frontend)")[2].splitlines() if line.strip()]
    return " ".join([*(line[:300] for line in lines[:1]), *[line for line in lines if line.startswith("File ")][:1]])


def _fields(declaration: Any) -> Fields:
    """From a class with annotations, or from a NumPy list of fields."""
    try:
        fields = list(typing.get_type_hints(declaration).items()) if isinstance(declaration, type) else declaration
        kind = np.dtype(fields)
    except (TypeError, ValueError, NameError) as error:
        raise InputError(f"the fields of a vertex program must be numbers or booleans: {error}") from None
    for name in kind.names or ():
        if kind[name].base.kind not in "biuf" or name.startswith("_"):
            raise InputError(f"the field {name} must be a number or a boolean, and must not begin with _")
    return list(fields)


def _record_type(own: Fields, added: Sequence[tuple[Any, ...]] = ()) -> np.dtype:
    """Its records have their fields as attributes, interpreted as well as compiled."""
    if taken := {entry[0] for entry in own} & {entry[0] for entry in added}:
        raise InputError(f"the field {taken.pop()} is the engine's; choose another name")
    fields = sorted([*own, *added], key=lambda entry: -np.dtype([entry], align=True).alignment) if added else own

    def attribute(name: str) -> property:
        return property(operator.itemgetter(name), lambda record, value: record.__setitem__(name, value))

    record = type("Record", (np.void,), {entry[0]: attribute(entry[0]) for entry in fields})
    return np.dtype((record, np.dtype(fields, align=True)))


def _assign(records: np.ndarray, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        try:
            records[name] = value
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"cannot set the field {name}: {error}") from None
