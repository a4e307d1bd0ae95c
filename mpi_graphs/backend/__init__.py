"""The NetworkX backend. NetworkX imports this package and `info` whenever it starts, so both import next to nothing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi_graphs.algorithms.result import Result


def last_run() -> "Result | None":
    """Return the result of the backend's last call, or None if that ran nothing.

    Its labels are the nodes' places in `list(G)`. A thread that has made a call gets its own.
    """
    from mpi_graphs.backend import last_runs

    return last_runs.latest()
