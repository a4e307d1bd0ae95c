"""The cores that this process may use, and its share of them among the ranks of its host."""

import functools
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

#: Where launchers give the number of ranks on this host.
_LOCAL_SIZES = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE", "PALS_LOCAL_SIZE")
CONTROL_GROUPS, OWN_CONTROL_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


class Place(NamedTuple):
    """Where a rank runs."""

    host: str
    #: A bit for each core of its affinity.
    cores: int


#: The affinities of this host's ranks, as far as they are known.
_neighbours: list[int] = []


def own_place() -> Place:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return Place(os.uname().nodename, sum(1 << core for core in allowed))


def learn_of(places: Sequence[Place]) -> None:
    """Take note of where the ranks of a communicator run."""
    host = own_place().host
    if len(found := [place.cores for place in places if place.host == host]) > len(_neighbours):
        _neighbours[:] = found


def own_share() -> int:
    """Return the number of threads that this rank can run without taking another's core."""
    own, ranks = own_place().cores, _ranks_on_host()
    apart = sum(not cores & own for cores in _neighbours) if ranks > 1 else 0
    shares = (own.bit_count() // max(ranks - apart, 1), _host_limit() / ranks, _slurm("SLURM_CPUS_PER_TASK"))
    return max(int(min(shares)), 1)


def of_host() -> int:
    """Return the number of cores that this host's ranks may use together."""
    if len(_neighbours) < _ranks_on_host():  # the others may be bound to other cores
        return int(min(os.cpu_count() or 1, _host_limit()))
    return int(min(functools.reduce(int.__or__, _neighbours).bit_count(), _host_limit()))


def are_too_few() -> bool:
    """Tell whether this host has more ranks than cores for them."""
    return _ranks_on_host() > of_host()


def control_groups() -> Iterator[Path]:
    """Yield the folders of this process's control groups and of those above, where containers and Slurm set limits."""
    with suppress(OSError):
        for line in OWN_CONTROL_GROUPS.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            yield from (CONTROL_GROUPS / controller / folder for folder in (own, *own.parents))


def _ranks_on_host() -> int:
    announced = (os.environ.get(name, "") for name in _LOCAL_SIZES)
    return max(1, len(_neighbours), *(int(count) for count in announced if count.isdecimal()))


def _host_limit() -> float:
    return min(_quota(), _slurm("SLURM_CPUS_ON_NODE"))


def _slurm(name: str) -> float:
    return int(text) if (text := os.environ.get(name, "")).isdecimal() and int(text) else math.inf


@functools.cache
def _quota() -> float:
    """Return the cores that the control groups allow, by version 2's file or version 1's two."""
    limits = [math.inf]
    for folder in control_groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                limits.append(max(quota // period, 1) if quota > 0 else math.inf)
    return min(limits)
