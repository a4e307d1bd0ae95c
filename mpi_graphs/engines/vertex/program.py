"""A vertex program as the engines see it: typed records, and kernels with its handlers built in."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import out_edges
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.engines.vertex import counting
from mpi_graphs.engines.vertex.handlers import may_return_true, unknown_fields
from mpi_graphs.engines.vertex.pins import chosen_list, only_list, pins_of, split_by_pin
from mpi_graphs.engines.vertex.records import Fields, assign, defaults_of, fields_of, record_type
from mpi_graphs.engines.vertex.totals import totals_of
from mpi_graphs.errors import CapacityError, InputError, MpiGraphsError, ProgramError
from mpi_graphs.graph.csr import CSR
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.graph.rows import fetch_rows
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.code_digest import functions_in
from mpi_graphs.kernels.specialise import built_in, specialised

MAX_MESSAGE_BYTES = 56
#: Each with the records that are its arguments.
HANDLERS = {
    "init": ("State", "Given"),
    "send": ("State", "Message", "Given"),
    "recv": ("State", "Message", "", "Given"),
    "step": ("State", "Given"),
    "finish": ("State", "Output", "Given"),
}
#: The handlers that take time on an emulated machine.
CHARGED = ("init", "send", "recv", "step")
_GIVEN_FIELDS: Fields = [(name, "i8") for name in ("vertex_count", "cycle", *counting.COUNTERS)]
_VERTEX_FIELDS: Fields = [
    ("id", "i8"),
    ("out_degree", "i4"),
    ("_visits", "i4"),
    ("_below", "i4"),
    ("ready_to_send", "?"),
    ("_queued", "?"),
]
#: Where a vertex's out-edges lie on the host, for handlers that read them.
_EDGE_FIELDS: Fields = [("_edges", "i8"), ("_edge_count", "i4")]
#: What an edge then holds on an emulated machine, beside its address: its target's id, and any word.
_ID_BYTES = _WORD_BYTES = 4

#: In an engine's kernels these names stand for the program's handlers.
finish: Any = None


class Program:
    def __init__(self, definition: Any) -> None:
        self.name = getattr(definition, "__name__", "program").rpartition(".")[2]
        missing = [name for name in (*HANDLERS, "State", "Message") if not hasattr(definition, name)]
        if missing:
            raise InputError(f"the vertex program {self.name} lacks {', '.join(missing)}")
        handlers = {name: getattr(definition, name) for name in HANDLERS}
        #: Our own programs are written, and tested, to mean the same interpreted and compiled.
        self._is_foreign = not all(str(each.__module__).startswith("mpi_graphs.") for each in handlers.values())
        self._declared = {name: getattr(definition, name, []) for name in ("State", "Message", "Given")}
        self._declared["Output"] = getattr(definition, "Output", definition.Message)
        state, message = fields_of(definition.State), fields_of(definition.Message)
        self._on_host = as_list(getattr(definition, "HOST_FIELDS", ()))
        self.word_fields = _word_fields_of(definition, [*state, *message])
        self.state_bytes = np.dtype([each for each in state if each[0] not in self._on_host], align=True).itemsize
        self.message_bytes = np.dtype(message, align=True).itemsize
        self.splits_hubs = bool(getattr(definition, "SPLITS_HUBS", False))
        self.totals = totals_of(definition, state)
        self._given_fields = _GIVEN_FIELDS + [(each.name, "f8" if each.is_float else "i8") for each in self.totals]
        # A new total is news to every vertex.
        self.has_quiet_steps = bool(getattr(definition, "QUIET_STEPS", False)) and not self.totals
        called = functions_in(*handlers.values())
        self.reads_edges, keeps_words = not called.isdisjoint(out_edges.ACCESSES), out_edges.set_word in called
        if not functions_in(handlers["finish"]).isdisjoint(out_edges.WORD_ACCESSES):
            raise InputError("finish cannot use the out-edges' words, which stay on the machine; use them in step")
        if self.reads_edges and self.splits_hubs:
            raise InputError("a program that reads its out-edges cannot have SPLITS_HUBS: no copy has them all")
        self.extra_edge_bytes = _ID_BYTES * self.reads_edges + _WORD_BYTES * keeps_words
        self.pins, self.instructions = pins_of(definition), _instructions_of(definition)
        has_pins = hasattr(definition, "PINS")
        self._vertex_fields = _VERTEX_FIELDS + ([("pin", "i4")] if has_pins else []) + _EDGE_FIELDS * self.reads_edges
        if self.message_bytes > MAX_MESSAGE_BYTES:
            raise CapacityError(f"a message holds at most {MAX_MESSAGE_BYTES} bytes, not {self.message_bytes}")
        #: A `finish` that may return true reports nothing by falling off its end. Any other does report.
        self.reports_by_default = not may_return_true(handlers["finish"])
        self.handlers = handlers
        self._list_of = chosen_list if has_pins else only_list
        self._built_in = built_in(handlers, self._is_foreign, list_of=self._list_of)
        self._notes: list[str] = []

    def count_operations(self, pricing_of: Callable[[str, counting.Uses], counting.Pricing]) -> set[str]:
        """Make the handlers count what they run from now on, but for those whose `INSTRUCTIONS` are declared.

        `pricing_of` gets a handler's name, and what it uses. Returns the names of the handlers that now count.
        """
        types = [item for record in self._declared for item in self.field_types(record, with_hosts=True).items()]
        shapes, copies = {name: kind.shape for name, kind in reversed(types)}, {}
        for name in (name for name in CHARGED if name not in self.instructions):
            try:
                handler = counting.HandlerSource(self.handlers[name], HANDLERS[name].index("Given"), shapes)
            except counting.NoSource:
                self._notes.append(f"{name} is charged as a usual handler, since {counting.NO_SOURCE}")
                continue
            copies[name] = handler.counting(pricing_of(name, handler.uses()))
            for callee, reason in sorted(handler.uncounted.items()):
                self._notes.append(f"{callee} is charged as one operation, since {reason}")
        self._built_in = built_in(self.handlers | copies, self._is_foreign, list_of=self._list_of)
        return set(copies)

    def field_types(self, record: str, with_hosts: bool = False) -> dict[str, np.dtype]:
        """Return the types of those of a record's fields that an emulated machine holds."""
        kind = np.dtype(fields_of(self._declared[record]))
        left_out = self._on_host if record == "State" and not with_hosts else ()
        return {name: kind[name] for name in kind.names or () if name not in left_out}

    def packets(self, count: int, envelope: Fields) -> np.ndarray:
        """Blank messages, with an engine's own fields around them."""
        return self._records("Message", count, envelope)

    def outputs(self, count: int) -> np.ndarray:
        return self._records("Output", count)

    def parameters(self, values: Mapping[str, Any]) -> np.ndarray:
        """Check the given values, and return them as an array of one `Given` record."""
        names = {entry[0] for entry in fields_of(self._declared["Given"])}
        required = names - set(defaults_of(self._declared["Given"]))
        if not required <= set(values) <= names:
            raise InputError(f"{self.name} must be given {sorted(names)}, not {sorted(values)}")
        return assign(self._records("Given", 1, self._given_fields), values)

    def vertices(self, graph: Graph, initial: Mapping[str, np.ndarray]) -> np.ndarray:
        vertices = self._records("State", graph.own_count, self._vertex_fields)
        vertices["id"], vertices["out_degree"] = graph.own_ids(), graph.out_degrees()
        return assign(vertices, initial)

    def check_fields(self) -> None:
        added = {"State": self._vertex_fields, "Given": self._given_fields}
        fields = {
            record: [entry[0] for entry in (*fields_of(declaration), *added.get(record, ())) if entry[0][0] != "_"]
            for record, declaration in self._declared.items()
        }
        for name, records in HANDLERS.items():
            for argument, field_name, line in unknown_fields(self.handlers[name], list(map(fields.get, records))):
                place = f'File "{self.handlers[name].__code__.co_filename}", line {line}'
                problem = f"{name} uses {argument}.{field_name}, which is no field of that record; {place}"
                raise ProgramError(f"the vertex program {self.name} failed: {problem}")

    def bind(self, *kernels: Callable[..., Any]) -> list[Callable[..., Any]]:
        return [specialised(kernel, self._built_in) for kernel in kernels]

    def notes(self) -> list[str]:
        """Return a note for each handler that this rank could not count, or not compile."""
        return self._notes + [
            f"{name} cannot be compiled, so it was interpreted; in a larger job that is an error: {_gist(str(why))}"
            for name, why in self._built_in.complaints.items()
        ]

    def _records(self, name: str, count: int, added: Sequence[tuple[Any, ...]] = ()) -> np.ndarray:
        kind = record_type(fields_of(self._declared[name]), added, widens=self._is_foreign)
        return assign(np.zeros(count, kind), defaults_of(self._declared[name]))

    @contextmanager
    def running(self) -> Iterator[None]:
        """Turn what a handler raises, or what the compiler says of it, into an error that can go to all ranks."""
        try:
            yield
        except (MpiGraphsError, MemoryError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {_gist(str(error))}"
            raise ProgramError(f"the vertex program {self.name} failed: {cause}") from error


@dataclass
class VertexJob:
    program: Program
    graph: Graph
    weights: np.ndarray | None
    given: np.ndarray
    vertices: np.ndarray
    #: The pin of each of this rank's edges, where the program has several.
    edge_pins: np.ndarray | None = None
    stopwatch: Stopwatch = field(default_factory=Stopwatch)

    def __post_init__(self) -> None:
        self.given["vertex_count"] = self.graph.vertex_count
        self._lent_edges: np.ndarray | None = None

    def lend_edges(self, vertices: np.ndarray) -> None:
        """Let handlers read the out-edges of these vertices, which any rank may own. Collective."""
        if not self.program.reads_edges:
            return
        edges = np.zeros(len(self.graph.targets), out_edges.EDGE)
        edges["target"], edges["weight"] = self.graph.targets, 1 if self.weights is None else self.weights
        order = np.argsort(vertices["id"])
        offsets, fetched = fetch_rows(self.graph, edges, vertices["id"][order])
        vertices["_edges"][order] = fetched.ctypes.data + fetched.itemsize * offsets[:-1]
        vertices["_edge_count"][order] = np.diff(offsets)
        self._lent_edges = fetched  # which keeps them alive

    def update_totals(self, vertices: np.ndarray, allgather: Callable[[Any], Sequence[Any]] | None = None) -> None:
        """Work out the totals, from these vertices and those of the other ranks that call it."""
        if totals := self.program.totals:
            partials = (allgather or self.graph.comm.allgather)([each.partial(vertices) for each in totals])
            for total, by_rank in zip(totals, zip(*partials, strict=True), strict=True):
                self.given[total.name] = total.joined(by_rank)

    def edge_lists(self) -> CSR:
        """This rank's edges, with a row for each pin of each vertex."""
        graph = self.graph
        rows = CSR(graph.offsets, graph.targets, self.weights)
        return rows if self.edge_pins is None else split_by_pin(rows, self.edge_pins, self.program.pins)

    def brought_home(self, vertices: np.ndarray) -> np.ndarray:
        """Return the states of the vertices that this rank owns, given those that it has run. Collective."""
        vertices = vertices[np.argsort(vertices["id"], kind="stable")]
        arrived = route_by_id(self.graph.comm, self.graph.bounds, vertices["id"]).send(vertices)
        return arrived[np.argsort(arrived["id"], kind="stable")]

    def outputs(self, vertices: np.ndarray) -> dict[str, np.ndarray]:
        """Call `finish` on this rank's vertices. Where it returns false, the columns are masked. Collective."""
        self.update_totals(vertices)
        self.lend_edges(vertices)
        outputs, reported = self.program.outputs(len(vertices)), np.zeros(len(vertices), np.bool_)
        with self.graph.comm.together(), self.program.running():
            (finish_all,) = self.program.bind(_finish_all)
            finish_all(vertices, self.given, outputs, reported, self.program.reports_by_default)
        columns = {name: outputs[name].copy() for name in outputs.dtype.names or ()}
        if self.graph.comm.any(not reported.all()):
            return {name: _masked_rows(column, ~reported) for name, column in columns.items()}
        return columns


class Outcome(NamedTuple):
    #: What `finish` gave for this rank's vertices, by field.
    columns: dict[str, np.ndarray]
    #: How often `recv` returned true at each.
    visits: np.ndarray
    stopwatch: Stopwatch
    #: On an emulated machine the ledger and the context; on native this rank's counters.
    ledger: Ledger | None
    counters: dict[str, int]
    context: dict[str, Any] | None
    notes: Sequence[str] = ()
    #: As `finish` saw them, by name.
    totals: Mapping[str, Any] = {}


def _word_fields_of(definition: object, fields: Fields) -> set[str]:
    named = set(as_list(getattr(definition, "WORD_FIELDS", ())))
    single_numbers = {entry[0] for entry in fields if len(entry) == 2}
    if unknown := named - single_numbers:
        raise InputError(f"WORD_FIELDS names {min(unknown)}, which is no single number of State or of Message")
    return named


def _instructions_of(definition: object) -> dict[str, int]:
    declared = getattr(definition, "INSTRUCTIONS", {})
    if not isinstance(declared, Mapping):
        raise InputError('INSTRUCTIONS must be a dict, such as {"recv": 12}')
    for name, count in declared.items():
        if name not in CHARGED:
            raise InputError(f"INSTRUCTIONS names {name!r}; the handlers that take time are {', '.join(CHARGED)}")
        if not isinstance(count, int | np.integer) or not 0 <= count <= 10**9:
            raise InputError(f"INSTRUCTIONS must give {name} a whole number from 0 to 10^9, not {count!r}")
    return dict(declared)


def _masked_rows(column: np.ndarray, is_hidden: np.ndarray) -> np.ndarray:
    mask = np.zeros(column.shape, np.bool_)
    mask[is_hidden] = True
    return np.ma.array(column, mask=mask)


@jit.helper
def is_true(answer: object) -> bool:
    """Tell whether a handler returned true. It may fall off its end, which the compiler does not take for false."""
    return False if answer is None else bool(answer)


@jit.kernel
def _finish_all(
    vertices: np.ndarray, given: np.ndarray, outputs: np.ndarray, reported: np.ndarray, by_default: bool
) -> None:
    for row in range(len(vertices)):
        answer = finish(vertices[row], outputs[row], given[0])
        reported[row] = by_default if answer is None else bool(answer)


def _gist(message: str) -> str:
    """Return an error's gist and place. The compiler repeats it for each caller; the innermost is the user's."""
    lines = [line.strip() for line in message.rpartition("(step: nopython frontend)")[2].splitlines() if line.strip()]
    complaint = [line[:300] for line in lines[:1]]
    places = [line for line in lines if line.startswith("File ")]
    return " ".join(complaint + places[:1])
