"""mpi4py's `MPI`. Importing this module starts MPI, so import it where it is first needed.

mpi4py finalises MPI in any process that exits, and a forked child that does so crashes its parent. So unless the
program has set mpi4py up itself, MPI is finalised here, and only by the process that started it.
"""

import atexit
import os
import sys

import mpi4py

from mpi_graphs.comm import start

#: `python -m mpi4py` aborts a failed job as it exits, which it cannot do once MPI is finalised.
_is_ours = sys.modules.keys().isdisjoint({"mpi4py.MPI", "mpi4py.run"}) and mpi4py.rc.finalize is None
if _is_ours:
    mpi4py.rc.finalize = False
# In a process by itself, any of the caller's threads may run an emulation, which calls MPI.
if "mpi4py.MPI" not in sys.modules and start.is_launched():
    start.ask_for_thread_funneled()

with start.shell_hidden():
    from mpi4py import MPI

__all__ = ["MPI"]


class _Finaliser:
    """Finalises MPI when it is dropped. `atexit` drops its arguments after all handlers, which may still need MPI."""

    def __init__(self) -> None:
        self._starter = os.getpid()

    def __del__(self) -> None:
        if os.getpid() == self._starter and MPI.Is_initialized() and not MPI.Is_finalized():
            MPI.Finalize()


if _is_ours:
    atexit.register(id, _Finaliser())
