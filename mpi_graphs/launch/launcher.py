"""Finding the launcher that belongs to the loaded MPI library. Another one would start unconnected copies."""

import ctypes
import functools
import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from numbers import Integral
from pathlib import Path

from mpi_graphs.comm.plain import communicator
from mpi_graphs.errors import InputError, LaunchError

OVERRIDE = "MPI_GRAPHS_LAUNCHER"
#: Set for the ranks that we start, so that they never start others.
_STARTED_BY_US = "MPI_GRAPHS_LAUNCHED"
_SET_BY_LAUNCHERS = (_STARTED_BY_US, "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "PALS_RANKID")
#: For a library: its launcher's name where several MPIs are installed, and what `--version` makes that say.
_LAUNCHERS = {
    "MPICH": ("mpiexec.hydra", ("HYDRA",)),
    "MVAPICH": ("mpiexec.hydra", ("HYDRA",)),
    "Open MPI": ("mpiexec.openmpi", ("Open MPI", "OpenRTE")),
    "Intel MPI": ("mpiexec.hydra", ("Intel",)),
}
_VERSION_SECONDS = 20


def must_start_ranks(option: str, ranks: int | None) -> bool:
    """Tell whether ranks must be started: not if this is one of that many. Under a launcher, refuse another count."""
    if ranks is None:
        return False
    if not isinstance(ranks, Integral) or isinstance(ranks, bool) or ranks < 1:
        raise InputError(f"{option} must be a whole number of 1 or more, not {ranks!r}")
    size = communicator().size
    if ranks != size and (size > 1 or any(name in os.environ for name in _SET_BY_LAUNCHERS)):
        raise InputError(f"{option} asks for {ranks}, and a launcher has started {size} already; leave one of them out")
    return ranks != size


def launch_words(ranks: int, stays_here: bool) -> list[str]:
    """Return the launcher's words before a program. `stays_here` keeps ranks on this host, even in an allocation."""
    from mpi_graphs.comm.mpi import MPI

    if given := shlex.split(os.environ.get(OVERRIDE, "")):
        if not (program := shutil.which(given[0])):
            raise LaunchError(f"{OVERRIDE} names {given[0]}, and there is no such program")
        return [program, *given[1:], "-n", str(ranks)]
    vendor = MPI.get_vendor()[0]
    options = []
    if vendor == "Open MPI":
        options += ["--oversubscribe", "--allow-run-as-root"]
        options += ["--bind-to", "none", "--host", f"localhost:{os.cpu_count() or 1}"] if stays_here else []
    elif vendor in ("MPICH", "MVAPICH") and stays_here:
        options += ["-launcher", "fork", "-hosts", "localhost"]
    return [_launcher_of(vendor), *options, "-n", str(ranks)]


def environment() -> dict[str, str]:
    """Return the ranks' environment: Python's own copy, which lacks what starting MPI here may have added. BLAS gets
    one thread by default, since a pool in each rank only slows it."""
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ, _STARTED_BY_US: "1"}


@functools.cache
def _launcher_of(vendor: str) -> str:
    own_name, signs = _LAUNCHERS.get(vendor, ("mpiexec", ("",)))
    for program in _candidates([own_name, "mpiexec", "mpirun"]):
        if any(sign in _version(program) for sign in signs):
            return program
    raise LaunchError(f"found no launcher for {vendor}, beside its library or on the PATH; name one in {OVERRIDE}")


def _candidates(names: list[str]) -> Iterator[str]:
    """Yield the programs with these names, first those that were installed with the library."""
    library = _library_path()
    folders = [str(parent / "bin") for parent in library.parents[1:4]] if library else []
    for path in (*folders, None):
        yield from filter(None, (shutil.which(name, path=path) for name in names))


def _library_path() -> Path | None:
    """The file in which the dynamic linker found mpi4py's MPI."""
    from mpi_graphs.comm.mpi import MPI

    try:
        function = ctypes.cast(ctypes.CDLL(MPI.__file__).PMPI_Get_version, ctypes.c_void_p)
        found = (ctypes.c_char_p * 4)()  # a Dl_info, which begins with the file's name
        is_known = ctypes.CDLL(None).dladdr(function, found)
    except (OSError, AttributeError):
        return None
    return Path(os.fsdecode(found[0])).resolve() if is_known and found[0] else None


def _version(program: str) -> str:
    try:
        done = subprocess.run(
            [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=_VERSION_SECONDS, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return (done.stdout + done.stderr).decode(errors="replace")
