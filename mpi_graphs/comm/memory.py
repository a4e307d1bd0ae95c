"""Refusing a job that cannot fit in memory, before it allocates anything."""

import itertools
import os
import re
import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.kernels.cores import control_groups
from mpi_graphs.messages.message import Message

LIMIT_VARIABLE = "MPI_GRAPHS_MEMORY"
#: What building a graph from a list of edges takes, with ids and weights of 32 bits.
BYTES_PER_EDGE, BYTES_PER_WEIGHT, BYTES_PER_VERTEX = 12, 8, 40
#: What a rank takes before any graph, with Numba and h5py loaded.
INTERPRETER_BYTES = 170_000_000
#: Jobs below this are not worth the collective call.
_ALWAYS_FITS = 1 << 26
_UNLIMITED = 2**63
_POWERS = {None: 0, "k": 1, "m": 2, "g": 3, "t": 4}
MORE_HOSTS = Message(
    "use more hosts; or, if it can stream, convert to .badj with --memory-limit and use {method='stream'}"
)


def parse_size(text: str | int, name: str) -> int:
    match = re.fullmatch(r"([0-9]{1,18}(?:\.[0-9]*)?) *(?:([kmgt])(i?))?b?", str(text).strip().lower())
    if not match:
        raise InputError(f"{name} must be a size such as 500M or 4G, not {text!r}")
    number, prefix, is_binary = match.groups()
    base = 1024 if is_binary else 1000
    return int(float(number) * base ** _POWERS[prefix])


def graph_bytes(vertices: float, edges: float, weighted: bool) -> int:
    return int(vertices * BYTES_PER_VERTEX + edges * (BYTES_PER_EDGE + BYTES_PER_WEIGHT * weighted))


def rank_budget(comm: Communicator, held: int = 0) -> int:
    """Return the bytes that each rank can count on: the least share of any host's memory. Collective.

    They include those that a rank has `held` for the job so far, a figure that is the same on all.
    """
    with comm.together():
        given = os.environ.get(LIMIT_VARIABLE)
        limit = None if given is None else parse_size(given, LIMIT_VARIABLE)
        own = (
            socket.gethostname(),
            limit,
            _free_bytes(),
            min([_UNLIMITED, *_control_group_limits()]),
            _process_bytes(),
        )
    ranks = comm.allgather(own)
    sharers = Counter(host for host, *_ in ranks)

    def share(host: str, limit: int | None, free: int, of_group: int, of_process: int) -> int:
        found = min(free // sharers[host] + held, max(of_group // sharers[host] - INTERPRETER_BYTES, _ALWAYS_FITS))
        return min(found if limit is None else limit // sharers[host], of_process)

    return min(itertools.starmap(share, ranks))


def require_memory(comm: Communicator, total_bytes: int, what: str, way_out: str = MORE_HOSTS, held: int = 0) -> None:
    """Refuse a job whose `total_bytes`, the same on all ranks, do not fit when spread evenly over them. Collective."""
    if is_worth_checking(total_bytes):
        check_fits(total_bytes, rank_budget(comm, held) * comm.size, what, way_out)


def is_worth_checking(total_bytes: float) -> bool:
    return total_bytes > _ALWAYS_FITS or LIMIT_VARIABLE in os.environ


def check_fits(needed: int, available: int, what: str, way_out: str = MORE_HOSTS) -> None:
    if needed > available:
        raise CapacityError(
            f"{what} needs at least {needed / 1000000000.0:,.3g} GB of memory, and there is "
            f"{available / 1000000000.0:,.3g} GB; " + way_out
        )


def _free_bytes() -> int:
    """Return the host's free memory, swap included. Where the system does not say, return all that it has."""
    with suppress(OSError):
        kibibytes = re.findall(r"(?:MemAvailable|SwapFree): *([0-9]+)", Path("/proc/meminfo").read_text())
        if len(kibibytes) == 2:
            return sum(map(int, kibibytes)) * 1024
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _control_group_limits() -> Iterator[int]:
    for folder, name in itertools.product(control_groups(), ("memory.max", "memory.limit_in_bytes")):
        with suppress(OSError, ValueError):
            yield int((folder / name).read_text())


def _process_bytes() -> int:
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return _UNLIMITED if limit == resource.RLIM_INFINITY else limit
