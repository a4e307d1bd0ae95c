"""A run's timeline in the Trace Event format, which Perfetto opens."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix, write_bytes
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.timeline import MOST_SPANS, Span, Timeline


def check_trace_name(path: Path) -> None:
    if plain_suffix(path) != ".json":
        raise InputError(f"{path}: a trace's name must end in .json or .json.gz")


def write_trace(comm: Communicator, path: Path, timeline: Timeline, ledger: Ledger, platform: Platform) -> list[str]:
    """Write the modelled timeline or, on native, the measured one. Return notes. Collective."""
    check_trace_name(path)
    lines = ledger.parts or ledger
    spans, title = timeline.modelled, f"{platform.name}, modelled"
    if not ledger.modelled:
        first = min((span.start for span in timeline.measured), default=0.0)
        spans = [Span(comm.rank, name, start - first, stop - first) for _, name, start, stop in timeline.measured]
        title = f"{platform.name}, measured"
    notes = []
    if comm.any(len(spans) >= MOST_SPANS):
        notes.append(f"the trace ends after {MOST_SPANS:,} spans a rank")
    if not comm.any(spans):
        spans = list(_totals(lines)) if comm.is_root else []
        title += ": totals by phase, in no true order"
        notes.append("this model has no timeline, so the trace lays each phase's total end to end")

    names = [{"ph": "M", "name": "process_name", "pid": 1, "args": {"name": title}}]
    line_name = KINDS[platform.kind].part if ledger.parts else "rank"
    for line in range(len(lines)):
        name = f"{line_name} {line}"
        names.append({"ph": "M", "name": "thread_name", "pid": 1, "tid": line + 1, "args": {"name": name}})
    head = json.dumps({"displayTimeUnit": "ns", "traceEvents": names}).removesuffix("]}").encode()
    own = "".join(map(_event, sorted(spans, key=lambda span: (span.start, -span.stop)))).encode()
    comm.funnel([own], lambda pieces: write_bytes(path, itertools.chain([head], pieces, [b"]}\n"])))
    return notes


def _event(span: Span) -> str:
    start, stop = round(span.start * 1e9), round(span.stop * 1e9)  # whole nanoseconds, so that spans still nest
    event = {"ph": "X", "name": span.name, "pid": 1, "tid": span.line + 1, "ts": start / 1e3}
    return ",\n" + json.dumps(event | {"dur": (stop - start) / 1e3})


def _totals(ledger: Ledger) -> Iterator[Span]:
    for line in range(len(ledger)):
        clock = 0.0
        for phase, seconds in ledger[line]["seconds"].items():
            if seconds:
                yield Span(line, phase, clock, clock + seconds)
                clock += seconds
