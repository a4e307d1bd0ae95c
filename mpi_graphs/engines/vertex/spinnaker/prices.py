"""What a vertex program keeps in a core's memory, and the instructions and accesses that running it takes there."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpi_graphs.engines.vertex.handlers import operations_of
from mpi_graphs.engines.vertex.program import HANDLERS, Program, VertexJob
from mpi_graphs.hardware.spinnaker.costs import Work

_WORD_BYTES, _CORE_ID_BYTES = 4, 2
#: The vertices and edges that a core works through before it looks for arrivals.
STEPS_PER_TURN = 64
#: The kinds of work that a core counts.
INIT, STEP, SEND, RECV, EDGE, PACK, UNPACK = range(7)


class Share(NamedTuple):
    """The size of one core's part of the graph."""

    vertices: int
    edges: int
    #: The other cores that it sends to, and those that it hears from.
    receivers: int
    senders: int


class Prices:
    """A program's bytes and work on a core. `most_vertices` is the most that one core has. Collective to create."""

    def __init__(self, job: VertexJob, most_vertices: int) -> None:
        program = job.program
        self._weight = _weight_type(job)
        self._row_bytes = 2 if most_vertices <= 2**16 else _WORD_BYTES
        self._types = {record: _types_on_board(program, record) for record in ("State", "Message", "Given")}
        state, message = (sum(each.itemsize for each in self._types[name].values()) for name in ("State", "Message"))
        #: With a byte of flags, and a word for where each pin's edges end.
        self._vertex_bytes = (_words(state + 1) + program.pins) * _WORD_BYTES
        address_bytes = self._row_bytes + (0 if self._weight is None else self._weight.itemsize)
        self._edge_bytes = _CORE_ID_BYTES + address_bytes
        #: As it travels: the target's row on its core, the edge's weight, and the program's fields.
        self.message_bytes = address_bytes + message

        self.notes: list[str] = []
        handlers = {name: self._handler(program, name) for name in ("init", "send", "recv", "step")}
        self.has_floats = any(work.floats or work.doubles for work in handlers.values())
        loop, check_ready = Work(alu=2, branches=1), Work(alu=1, branches=1, accesses={"vertices": 1})
        enqueue_and_dequeue = Work(alu=6, branches=2, accesses={"queues": 2, "vertices": 4})
        message_words = _words(self.message_bytes)
        self.work = {
            INIT: loop + handlers["init"] + check_ready,
            STEP: loop + handlers["step"] + check_ready,
            SEND: enqueue_and_dequeue + handlers["send"] + check_ready,
            RECV: handlers["recv"] + check_ready,
            EDGE: loop + Work(alu=1, branches=1, accesses={"edges": _words(self._edge_bytes)}),
            PACK: Work(alu=3, branches=1, accesses={"queues": message_words + 2}),
            UNPACK: loop + Work(accesses={"queues": message_words}),
        }

    def array_bytes(self, share: Share, chunk_bytes: int) -> dict[str, int]:
        """Return array sizes in order of placement. Queues: ready vertices, a chunk a partner, one turn's output."""
        buffers = (share.receivers + share.senders) * max(chunk_bytes, self.message_bytes)
        one_turn = min(STEPS_PER_TURN, share.edges) * self.message_bytes if share.receivers else 0
        return {
            "vertices": share.vertices * self._vertex_bytes,
            "queues": share.vertices * self._row_bytes + buffers + one_turn,
            "edges": share.edges * self._edge_bytes,
        }

    def loaded_bytes(self, vertices: int, edges: int) -> int:
        return vertices * self._vertex_bytes + edges * self._edge_bytes

    def _handler(self, program: Program, name: str) -> Work:
        """Return the work of one call of a handler: as it declares, or else as if each line ran once. In that case, if
        it touches any float, all its arithmetic is software, as wide as the widest."""
        found, records = operations_of(program.handlers[name]), HANDLERS[name]
        used = [
            (records[argument], self._types[records[argument]].get(field, np.dtype(np.int32)).base)
            for argument, field in found.fields
            if argument < len(records) and records[argument]
        ]
        kinds = [kind for _, kind in used]
        if self._weight is not None and "" in records and records.index("") in found.arguments:
            kinds.append(self._weight)
        own_float_bytes = 8 if found.has_fractions else 0
        float_bytes = max((kind.itemsize for kind in kinds if kind.kind == "f"), default=own_float_bytes)
        accesses = {"vertices": sum(_words(kind.itemsize) for record, kind in used if record == "State")}
        if name in program.instructions:
            return Work(alu=program.instructions[name], branches=2, accesses=accesses)
        if found.hides_work:
            self.notes.append(f"{name} has a loop or calls a function, and is charged for one pass of its own lines")
        return Work(
            alu=len(used) + (0 if float_bytes else found.arithmetic),
            branches=found.branches + 2,  # with the call and the return
            multiplies=0 if float_bytes else found.multiplies,
            divides=found.divides,
            accesses=accesses,
            floats=found.arithmetic if 0 < float_bytes <= 4 else 0,
            doubles=found.arithmetic if float_bytes > 4 else 0,
        )


def _words(size: int) -> int:
    return math.ceil(size / _WORD_BYTES)


def _types_on_board(program: Program, record: str) -> Mapping[str, np.dtype]:
    types = program.field_types(record)
    return {name: np.dtype(np.uint32) if name in program.word_fields else kind for name, kind in types.items()}


def _weight_type(job: VertexJob) -> np.dtype | None:
    """Return the narrowest type that holds every weight exactly. Collective."""
    if (weights := job.weights) is None:
        return None
    for kind in (np.uint16, np.uint32, np.float32):
        with np.errstate(invalid="ignore", over="ignore"):
            if not job.graph.comm.any((weights.astype(kind) != weights).any()):
                return np.dtype(kind)
    return np.dtype(np.float64)
