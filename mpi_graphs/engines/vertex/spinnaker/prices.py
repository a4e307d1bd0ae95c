"""What a vertex program keeps in a core's memory, and the instructions and accesses that running it takes there."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.engines.vertex.counting import (
    ARITHMETIC,
    BRANCH,
    DIVIDE,
    EDGE_READ,
    FLOAT,
    MOVE,
    MULTIPLY,
    Pricing,
    Uses,
)
from mpi_graphs.engines.vertex.program import CHARGED, HANDLERS, Program, VertexJob
from mpi_graphs.engines.vertex.totals import Total
from mpi_graphs.hardware.spinnaker.costs import Costs, Work

_WORD_BYTES, _CORE_ID_BYTES = 4, 2
#: The vertices and edges that a core works through before it looks for arrivals.
STEPS_PER_TURN = 64
#: The kinds of work that a core counts.
INIT, STEP, SEND, RECV, EDGE, PACK, UNPACK = range(7)
#: With its return.
_CALL = Work(branches=2)
#: Of a handler that cannot be counted. It also says how often handlers use memory, on which the wait for SDRAM depends.
_USUAL_HANDLER = Work(alu=6, branches=1, accesses={"vertices": 2})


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
        self._edge_bytes = _CORE_ID_BYTES + address_bytes + program.extra_edge_bytes
        #: As it travels: the target's row on its core, the edge's weight, and the program's fields.
        self.message_bytes = address_bytes + message

        self._float_totals = [each for each in program.totals if each.is_float]
        self.has_floats = bool(self._float_totals)
        counted = program.count_operations(self._pricing_of)
        handlers = {name: _CALL if name in counted else _uncounted(program, name) for name in CHARGED}
        loop, check_ready = Work(alu=2, branches=1), Work(alu=1, branches=1, accesses={"vertices": 1})
        enqueue_and_dequeue = Work(alu=6, branches=2, accesses={"queues": 2, "vertices": 4})
        message_words = _words(self.message_bytes)
        self.work = {
            INIT: loop + handlers["init"] + check_ready,
            STEP: loop + handlers["step"] + check_ready,
            SEND: enqueue_and_dequeue + handlers["send"] + check_ready,
            RECV: handlers["recv"] + check_ready,
            EDGE: loop + Work(alu=1, branches=1, accesses={"edges": _words(_CORE_ID_BYTES + address_bytes)}),
            PACK: Work(alu=3, branches=1, accesses={"queues": message_words + 2}),
            UNPACK: loop + Work(accesses={"queues": message_words}),
        }
        #: Of adding one vertex to the program's totals.
        self.totalling = sum(map(self._adding, program.totals), loop) if program.totals else Work()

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

    def _adding(self, total: Total) -> Work:
        kind = self._types["State"].get(total.field, np.dtype(np.int32))
        is_float = kind.kind == "f"
        return Work(alu=1 if is_float else 3, doubles=int(is_float), accesses={"vertices": _words(kind.itemsize)})

    def _pricing_of(self, name: str, uses: Uses) -> Pricing:
        """Say how to count a handler. Its arithmetic on floats is software, as wide as the widest that it touches."""
        records = HANDLERS[name]
        fields = {field: kind.base for record in records if record for field, kind in self._types[record].items()}
        fields |= {total.name: np.dtype(float) for total in self._float_totals}
        floats = {field: kind for field, kind in fields.items() if kind.kind == "f" and field in uses.fields}
        widths, weight_places = (
            [kind.itemsize for kind in floats.values()],
            {records.index("")} if "" in records else (),
        )
        has_float_weights = self._weight is not None and self._weight.kind == "f"
        if self._weight is not None and has_float_weights and (uses.reads_weights or uses.arguments & {*weight_places}):
            widths.append(self._weight.itemsize)
        float_counter = "_floats" if max(widths, default=8) <= 4 else "_doubles"

        def weigh(operations: Counter[str]) -> dict[str, int]:
            used = {kind[1:]: count for kind, count in operations.items() if kind.startswith(".")}
            sizes = {field: self._types["State"].get(field, np.dtype(np.int32)).base.itemsize for field in used}
            self.has_floats |= operations[FLOAT] > 0
            return {
                "_alu": operations[MOVE] + operations[ARITHMETIC] - operations[FLOAT],
                "_branches": operations[BRANCH],
                "_multiplies": operations[MULTIPLY],
                "_divides": operations[DIVIDE],
                float_counter: operations[FLOAT],
                "_words": sum(count * _words(sizes[field]) for field, count in used.items()),
                "_edge_reads": operations[EDGE_READ],
            }

        return Pricing(weigh, floats, weight_places if has_float_weights else (), has_float_weights)


def counter_times(costs: Costs, tier_of: Mapping[str, str], sharers: int) -> list[int]:
    """Return the time of one operation of each of the handlers' counters, in their order."""
    kinds = ("alu", "branches", "multiplies", "divides", "floats", "doubles")
    count = _USUAL_HANDLER.accesses["vertices"]
    handlers = [replace(_USUAL_HANDLER, accesses={array: count}) for array in ("vertices", "edges")]
    accesses = [costs.work(each, tier_of, sharers)[1] // count for each in handlers]
    one_each: list[dict[str, Any]] = [{kind: 1} for kind in kinds]
    return [*(costs.work(Work(**one), {}, 1)[0] for one in one_each), *accesses]


def _uncounted(program: Program, name: str) -> Work:
    if name not in program.instructions:
        return _CALL + _USUAL_HANDLER
    return _CALL + Work(alu=program.instructions[name], accesses=_USUAL_HANDLER.accesses)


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
