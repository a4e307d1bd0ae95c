"""How large the pieces of a file may be. Each limit lies far above real files, and is checked before the work."""

import os
from pathlib import Path

from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.messages.message import Message

LONGEST_LABEL = 1 << 20
MOST_COLUMNS = 100_000
DEEPEST_NESTING = 200
INFLATION_VARIABLE = "MPI_GRAPHS_INFLATION"
#: Ten times the most that gzip and zip can reach.
_USUAL_INFLATION = 10_000
_ALWAYS_INFLATED_BYTES = 1 << 27


def check_label(where: object, length: int) -> None:
    if length > LONGEST_LABEL:
        raise InputError(
            Message("{}: a label is {:,} long, and the limit is {:,}; see {columns}", where, length, LONGEST_LABEL)
        )


def check_columns(where: object, count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(f"{where}: it has {count:,} columns or attributes, and the limit is {MOST_COLUMNS:,}")


def check_inflation(path: Path, stored_bytes: int, inflated_bytes: float) -> None:
    if inflated_bytes <= _ALWAYS_INFLATED_BYTES:
        return
    ratio = os.environ.get(INFLATION_VARIABLE) or str(_USUAL_INFLATION)
    if not ratio.isdecimal():
        raise InputError(f"{INFLATION_VARIABLE} must be a whole number, not {ratio!r}")
    if inflated_bytes > int(ratio) * stored_bytes:
        raise CapacityError(
            f"{path}: its {stored_bytes:,} bytes unpack to {inflated_bytes / 1e6:,.0f} MB or more, which is over "
            f"{int(ratio):,} times as many; if that is meant, set {INFLATION_VARIABLE} to a larger ratio"
        )
