"""The model beside the messages that SpinMPI's own library sent, when it was compiled for a host and run there."""

import csv
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import alone
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.studies.papers import Claim, judge, untestable

COUNTS_FILE = "spinmpi-library-counts.csv"
#: The counters that the model had right before it saw the library's, and those that were mended to match.
UNSEEN = (
    "chip_syncs",
    "ring_syncs",
    "board_syncs",
    "unlocks",
    "handshakes",
    "chunks",
    "data_packets",
    "packets_received",
)
MENDED = ("hops", "payload_router_passes")
_NUMBERS = ("rings", "cores", "ranks", "bytes", "root", "floor_us", *UNSEEN, *MENDED)
_CALLS = ("barrier", "bcast", "send", "allgather", "gather", "scatter")


def read_counts(path: Path) -> list[dict[str, Any]]:
    reader, rows = csv.DictReader(path.read_text(encoding="utf-8-sig", errors="replace").splitlines()), []
    for row in reader:
        try:
            rows.append({name: int(row[name]) for name in _NUMBERS} | {"call": _CALLS[_CALLS.index(row["call"])]})
        except (KeyError, TypeError, ValueError):
            needed = f"a call among {', '.join(_CALLS)}, and whole numbers for {', '.join(_NUMBERS)}"
            raise InputError(f"{path}, line {reader.line_num}: a row has {needed}") from None
    if not rows:
        raise InputError(f"{path}: it has no rows")
    return rows


def ledger_of(row: Mapping[str, Any], wire: str = "bulk") -> Ledger:
    """Make the row's one call on its context, in this process."""
    board = Emulation(load_platform("spin5"), alone(), row["ranks"], row["rings"], row["cores"], wire)

    def program(comm: SpinComm) -> None:
        root, last = row["root"], comm.size - 1
        own, every = np.zeros(row["bytes"], np.uint8), np.zeros(row["bytes"] * comm.size, np.uint8)
        if row["call"] == "barrier":
            comm.Barrier()
        elif row["call"] == "bcast":
            comm.Bcast(own, root)
        elif row["call"] == "allgather":
            comm.Allgather(own, every)
        elif row["call"] == "gather":
            comm.Gather(own, every, root)
        elif row["call"] == "scatter":
            comm.Scatter(every, own, root)
        elif comm.rank == root:
            comm.Send(own, last - root)
        elif comm.rank == last - root:
            comm.Recv(own, root)

    board.scheduler.run({core: partial(program, SpinComm.of_core(board, core)) for core in board.cores})
    return board.ledger()


def claims(folder: Path | None) -> Iterator[Claim]:
    if folder is None or not (folder / COUNTS_FILE).is_file():
        yield untestable("The library's own counts", "-", f"they need a folder with {COUNTS_FILE}, as --data")
        return
    rows = read_counts(folder / COUNTS_FILE)
    runs = [(row, ledger_of(row)) for row in rows]
    contexts = {(row["rings"], row["cores"]) for row in rows}
    theirs = f"{len(rows)} calls on {len(contexts)} contexts"
    for name, counters in {"syncs, handshakes, chunks and packets": UNSEEN, "hops and payloads": MENDED}.items():
        equal = sum(all(ledger.totals[each] == row[each] for each in counters) for row, ledger in runs)
        yield judge(f"The library's {name}", theirs, f"equal in {equal}", equal == len(rows), counters is MENDED)
    ratios = [1e6 * ledger.clock_seconds.max() / max(row["floor_us"], 1) for row, ledger in runs]
    ours = f"from {min(ratios):.2f} to {max(ratios):.2f} times that"
    yield judge("No time is below the library's own pacing and polling", theirs, ours, min(ratios) >= 1)
