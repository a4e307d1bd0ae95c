"""The result of the backend's last call, in each thread."""

import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi_graphs.algorithms.result import Result

_of_this_thread = threading.local()
_of_any_thread: "Result | None" = None


def record(result: "Result | None") -> None:
    global _of_any_thread
    _of_any_thread = _of_this_thread.result = result


def latest() -> "Result | None":
    return getattr(_of_this_thread, "result", _of_any_thread)
