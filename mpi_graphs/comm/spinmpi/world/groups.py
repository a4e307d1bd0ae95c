"""The stand-in for `MPI.Group`. The host's own has no more members than the host has ranks."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world import process
from mpi_graphs.comm.spinmpi.world.stand_in_type import StandInType

T = TypeVar("T")
_REAL_GROUP = MPI.Group


def as_ours(group: Any) -> Group:
    """Return a group of the board for one of the host, such as `GROUP_EMPTY` or that of `COMM_SELF`."""
    if type(group) is not _REAL_GROUP:
        return group
    assert process.current
    spin = process.current().spin
    if not spin.scheduler.has_a_rank_for_each:  # then it has at most this process
        return Group.of([spin.rank] * group.size, spin.rank)
    hosts = spin.emulation.host.mpi.Get_group()
    members = group.Translate_ranks(None, hosts)
    hosts.Free()
    return Group.of(members, spin.rank)


def _of_any_groups(method: Callable[..., T]) -> Callable[..., T]:
    """Let a method take the host's groups too. With none of the board's, it is mpi4py's own."""

    @functools.wraps(method)
    def converting(*arguments: Any, **options: Any) -> T:
        if not any(type(each) is Group for each in (*arguments, *options.values())):
            return getattr(_REAL_GROUP, method.__name__)(*arguments, **options)
        return method(*map(as_ours, arguments), **{name: as_ours(each) for name, each in options.items()})

    return converting


class Group(metaclass=StandInType):
    """`members` are the world's ranks, in order."""

    real = MPI.Group

    def __init__(self, group: Any = None) -> None:
        self.members: list[int] = as_ours(group).members if group else []
        #: The world's rank of the core that holds it; None for a null group.
        self._own: int | None = as_ours(group)._own if group else None

    @classmethod
    def of(cls, members: Iterable[int], own: int | None) -> Group:
        group = cls()
        group.members, group._own = list(members), own
        return group

    def __bool__(self) -> bool:
        return self._own is not None

    def __eq__(self, other: Any) -> bool:
        if not isinstance(other, Group):
            return NotImplemented
        return self.members == as_ours(other).members if self and other else not (self or other)

    size = property(lambda self: len(self.members))
    rank = property(lambda self: self._rank_of(self._own))

    def Get_size(self) -> int:
        return self.size

    def Get_rank(self) -> int:
        return self.rank

    def Incl(self, ranks: Iterable[int]) -> Group:
        return Group.of(self._chosen(ranks), self._own)

    def Excl(self, ranks: Iterable[int]) -> Group:
        return self.Difference(self.Incl(ranks))

    def Range_incl(self, ranks: Iterable[tuple[int, int, int]]) -> Group:
        return self.Incl(rank for first, last, step in ranks for rank in range(first, last + step // abs(step), step))

    def Range_excl(self, ranks: Iterable[tuple[int, int, int]]) -> Group:
        return self.Difference(self.Range_incl(ranks))

    @_of_any_groups
    def Union(self, group: Group) -> Group:
        return Group.of(dict.fromkeys(self.members + group.members), self._own)

    @_of_any_groups
    def Intersection(self, group: Group) -> Group:
        return Group.of(filter(set(group.members).__contains__, self.members), self._own)

    @_of_any_groups
    def Difference(self, group: Group) -> Group:
        others = set(group.members)
        return Group.of((member for member in self.members if member not in others), self._own)

    @_of_any_groups
    def Translate_ranks(self, ranks: Sequence[int] | None = None, group: Group | None = None) -> list[int]:
        find = int if group is None else group._rank_of
        ranks = range(self.size) if ranks is None else ranks
        return [rank if rank == MPI.PROC_NULL else find(self.members[rank]) for rank in ranks]

    @_of_any_groups
    def Compare(self, group: Group) -> int:
        if self.members == group.members:
            return MPI.IDENT
        return MPI.SIMILAR if set(self.members) == set(group.members) else MPI.UNEQUAL

    def Dup(self) -> Group:
        return Group.of(self.members, self._own)

    def Free(self) -> None:
        self.members, self._own = [], None

    free = Free

    def _rank_of(self, member: int) -> int:
        return self.members.index(member) if member in self.members else MPI.UNDEFINED

    def _chosen(self, ranks: Iterable[int]) -> list[int]:
        ranks = list(ranks)
        if not set(ranks) <= set(range(self.size)) or len(set(ranks)) < len(ranks):
            raise MPI.Exception(MPI.ERR_RANK)
        return [self.members[rank] for rank in ranks]
