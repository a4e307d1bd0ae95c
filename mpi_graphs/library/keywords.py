"""The keywords that the problems' functions share, for type checkers."""

from collections.abc import Sequence
from typing import Any

from mpi_graphs.hardware.keywords import MachineKeywords


class SharedKeywords(MachineKeywords, total=False):
    """The keywords that every problem's function takes, beside the machine's and those of `load_graph`.

    Naming the `weights` implies `weighted=True`.

    Parameters
    ----------
    ranks : int
        Start this many MPI ranks on this computer, and hand the whole result back.
    threads : int
        The most threads that a rank may use. By default its share of the cores.
    verify : bool
        Check the result by a different method.
    progress : bool
        Show bars on stderr. Without it the library prints nothing.
    """

    ranks: int | None
    threads: int | None
    verify: bool
    progress: bool

    comm: Any
    format: str | None
    undirected: bool
    simple: bool
    weights: bool | str
    columns: Sequence[str | int] | None
    header: bool | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    spacing: float | Sequence[float] | None
    neighbors: int | None
    label: str | None
    quoting: bool | None
    comment: str | None
    missing_ids: str | None
    sheet: str | None
    combine: str | None
