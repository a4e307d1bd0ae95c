"""Whether MPI has to be started, and for how many threads."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

#: A rank that can reach others has a variable that begins with one of these.
_OF_RANKS = ("PMI_", "PMIX_", "OMPI_COMM_")
#: A launcher's variables begin with one of these. Some are set outside a job too, which only starts MPI early.
_OF_LAUNCHERS = (
    *_OF_RANKS,
    *("MV2_", "MPI_LOCAL", "MPIRUN_", "HYDRA_", "HYDI_", "SLURM_PROCID", "SLURM_STEP"),
    *("PALS_", "ALPS_", "FLUX_TASK", "JSM_", "MPT_", "MP_CHILD", "MPI_GRAPHS_LAUNCHED"),
)


def is_launched() -> bool:
    return any(name.startswith(_OF_LAUNCHERS) or name.endswith(("_RANK", "_RANKID")) for name in os.environ)


def can_wait() -> bool:
    """Tell whether this process is known to be alone, while nothing has started MPI."""
    return "mpi4py.MPI" not in sys.modules and not is_launched()


@contextmanager
def shell_hidden() -> Iterator[None]:
    """Hide Slurm from MPI as it starts, if this was typed into `srun --pty`: Open MPI 4 would look for other ranks."""
    is_typed = "SLURM_PTY_PORT" in os.environ and not any(name.startswith(_OF_RANKS) for name in os.environ)
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if is_typed and name.startswith("SLURM_")}
    try:
        yield
    finally:
        os.environ.update(hidden)


def ask_for_thread_funneled() -> None:
    """Have MPI start at `THREAD_FUNNELED`, which spares it its locks; unless the program has chosen a level."""
    import mpi4py

    if "thread_level" not in vars(mpi4py.rc) and threading.current_thread() is threading.main_thread():
        mpi4py.rc.thread_level = "funneled"
