"""Finding the launcher that belongs to the loaded MPI library. Another one would start unconnected copies."""

import ctypes
import functools
import os
import re
import shlex
import shutil
import socket
import subprocess
from collections.abc import Iterator, Sequence
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from mpi_graphs.comm.plain import communicator
from mpi_graphs.errors import InputError, LaunchError

OVERRIDE = "MPI_GRAPHS_LAUNCHER"
#: Set for the ranks that we start, so that they never start others.
_STARTED_BY_US = "MPI_GRAPHS_LAUNCHED"
_SET_BY_LAUNCHERS = (_STARTED_BY_US, "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "PALS_RANKID")
#: What tells a launcher of a batch system's allocation. The counts of cores stay, for the ranks' threads.
_OF_ALLOCATIONS = re.compile(
    r"SLURM_(?!CPUS_)\w*|PBS_\w*|LSB_\w*|PE_HOSTFILE|I_MPI_PMI_LIBRARY|I_MPI_HYDRA_BOOTSTRAP\w*"
)
_VERSION_SECONDS = 20


class _Launcher(NamedTuple):
    names: tuple[str, ...]
    #: A pattern for what `--version` makes it say.
    version: str
    #: The options that keep ranks on this `{host}`, and those that it always gets.
    here: str = ""
    always: str = ""
    #: Whether it is part of the batch system. The others must not see an allocation, if they are to stay here.
    needs_allocation: bool = False


_HYDRA = _Launcher(("mpiexec.hydra", "mpiexec", "mpirun"), "HYDRA", "-launcher fork -hosts localhost")
_INTEL = _Launcher(_HYDRA.names, "Intel", "-bootstrap fork -hosts localhost")
_OPEN_MPI = _Launcher(
    ("mpiexec.openmpi", "mpiexec", "mpirun"),
    "Open MPI|OpenRTE",
    "--bind-to none --host localhost:{cores}",
    "--oversubscribe --allow-run-as-root",
)
_PALS = _Launcher(("mpiexec",), r"^mpiexec version \d", "--hosts {host}", needs_allocation=True)
_SRUN = _Launcher(("srun",), "^slurm", "--nodes 1 --nodelist {host} --overlap --overcommit", needs_allocation=True)
#: Each library's launchers, under mpi4py's name for it.
_LAUNCHERS = {
    "MPICH": [_HYDRA],
    "MVAPICH": [_HYDRA],
    "Cray MPICH": [_PALS, _SRUN, _HYDRA],
    "Open MPI": [_OPEN_MPI],
    "Intel MPI": [_INTEL],
}
_OF_OTHERS = [_Launcher(("mpiexec", "mpirun"), "")]


class Launch(NamedTuple):
    #: The launcher's words before a program.
    words: list[str]
    environment: dict[str, str]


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


def launch_for(ranks: int, stays_here: bool) -> Launch:
    """Return how to start this many ranks. `stays_here` keeps them on this host, even in an allocation."""
    from mpi_graphs.comm.mpi import MPI

    # Python's own copy lacks what starting MPI here may have added. A pool of BLAS in each rank would only slow it.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, _STARTED_BY_US: "1"}
    if given := shlex.split(os.environ.get(OVERRIDE, "")):
        if not (program := shutil.which(given[0])):
            raise LaunchError(f"{OVERRIDE} names {given[0]}, and there is no such program")
        return Launch([program, *given[1:], "-n", str(ranks)], environment)
    program, launcher = _launcher_of(MPI.get_vendor()[0], "SLURM_JOB_ID" in environment)
    options = launcher.always.split()
    if stays_here:
        host = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
        options += launcher.here.format(host=host, cores=os.cpu_count() or 1).split()
    if stays_here and not launcher.needs_allocation:
        environment = {name: value for name, value in environment.items() if not _OF_ALLOCATIONS.fullmatch(name)}
    return Launch([program, *options, "-n", str(ranks)], environment)


@functools.cache
def _launcher_of(vendor: str, is_in_slurm: bool) -> tuple[str, _Launcher]:
    for launcher in _LAUNCHERS.get(vendor, _OF_OTHERS):
        for program in _candidates(launcher.names) if is_in_slurm or launcher is not _SRUN else ():
            if re.search(launcher.version, _version(program)):
                return program, launcher
    raise LaunchError(f"found no launcher for {vendor}, beside its library or on the PATH; name one in {OVERRIDE}")


def _candidates(names: Sequence[str]) -> Iterator[str]:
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
