"""Communicators: what they say of themselves, which is free, and making further ones, which the board pays for."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import compress
from typing import Any, NoReturn

import numpy as np

from mpi_graphs.comm import plain
from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world.groups import Group, as_ours
from mpi_graphs.comm.spinmpi.world.matching import WORLD
from mpi_graphs.comm.spinmpi.world.reductions import Reductions
from mpi_graphs.errors import InputError, ProgramError

_REAL_WORLD = MPI.COMM_WORLD


class Communicator(Reductions):
    """The calls that make one return None on a rank that is not in it."""

    is_freed = False
    _children = 0
    _name: str | None = None

    def Get_rank(self) -> int:
        return self.rank

    def Get_size(self) -> int:
        return self.size

    def Get_group(self) -> Group:
        return Group.of(self._members, self.process.spin.rank)

    def Get_name(self) -> str:
        return self._name or ("MPI_COMM_WORLD" if self._context == WORLD else "")

    def Set_name(self, name: str) -> None:
        self._name = name

    def Get_topology(self) -> int:
        return MPI.UNDEFINED

    def Is_intra(self) -> bool:
        return True

    def Is_inter(self) -> bool:
        return False

    def Get_attr(self, keyval: int) -> Any:
        value = _REAL_WORLD.Get_attr(keyval)
        stands_for_ranks = self._context == WORLD and self.process.spin.scheduler.has_a_rank_for_each
        if isinstance(value, plain.Communicator) and not stands_for_ranks:
            raise InputError("the library's functions run on real ranks, not on cores; give them `comm=MPI.COMM_SELF`")
        return value

    Get_errhandler, Set_errhandler = _REAL_WORLD.Get_errhandler, _REAL_WORLD.Set_errhandler

    def Abort(self, errorcode: int = 0) -> NoReturn:
        """End the emulated job, and not the caller's process."""
        error = ProgramError(f"rank {self.process.spin.rank} called Abort with {errorcode}")
        error.exit_status = errorcode % 256 or 1
        raise error

    def Compare(self, comm: Any) -> int:
        if getattr(comm, "_find", None) and comm._find() is self:
            return MPI.IDENT
        groups = self.Get_group().Compare(comm.Get_group())
        return MPI.CONGRUENT if groups == MPI.IDENT else groups

    def Free(self) -> None:
        self.is_freed = True

    def Split(self, color: int = 0, key: int = 0) -> Communicator | None:
        return self._split("Split", None if color == MPI.UNDEFINED else color, key)

    def Split_type(self, split_type: int, key: int = 0, info: MPI.Info | None = None) -> Communicator | None:
        """Split by chip, whose cores share its SDRAM."""
        if split_type not in (MPI.COMM_TYPE_SHARED, MPI.UNDEFINED):
            raise InputError("Split_type: the board has only COMM_TYPE_SHARED, which gives the cores of a chip")
        spin = self.process.spin
        return self._split("Split_type", None if split_type == MPI.UNDEFINED else spin.context.chip[spin.rank], key)

    def Dup(self, info: MPI.Info | None = None) -> Communicator | None:
        self._agree("Dup")
        return self._child(self._members)

    Clone = Dup

    def Create(self, group: Group) -> Communicator | None:
        self._agree("Create")
        return self._child(as_ours(group).members)

    def Create_cart(
        self, dims: Sequence[int], periods: Sequence[bool] | bool | None = None, reorder: bool = False
    ) -> Communicator | None:
        """Make a grid. It keeps the ranks' order, as MPI may."""
        dims = [int(each) for each in dims]
        if min(dims, default=1) < 1 or math.prod(dims) > self.size:
            raise InputError(f"Create_cart: a grid of {math.prod(dims)} does not fit {self.size} ranks")
        wraps = np.broadcast_to(np.array(False if periods is None else periods, bool), len(dims))
        self._agree("Create_cart", dims)
        return self._child(self._members[: math.prod(dims)], (dims, wraps.astype(int).tolist()))

    def _split(self, call: str, color: Hashable, key: int) -> Communicator | None:
        def answer(items: Sequence[tuple[Hashable, int]]) -> list[list[int]]:
            by_color: defaultdict[Hashable, list[int]] = defaultdict(list)
            for rank in sorted(range(self.size), key=lambda rank: items[rank][1]):
                by_color[items[rank][0]].append(self._members[rank])
            return [[] if each is None else by_color[each] for each, _ in items]

        members = self._enter(self.process.compose(call), item=(color, key), answer=answer)
        self._calls.Allgather(np.zeros(2, np.uint32), np.zeros(2 * self.size, np.uint32))
        return self._child(members)

    def _agree(self, call: str, shape: Sequence[int] | None = None) -> None:
        self.process.compose(call)
        self._enter(call if shape is None else f"{call} of {[int(each) for each in shape]}")
        self._calls.Barrier()

    def _child(self, members: Sequence[int], grid: tuple[list[int], list[int]] | None = None) -> Communicator | None:
        self._children += 1
        spin = self.process.spin
        if spin.rank not in members:
            return None
        if list(members) == list(range(spin.size)):
            members = range(spin.size)
        child = (Communicator if grid is None else Grid)(self.process, members, (self._context, self._children))
        if isinstance(child, Grid) and grid:
            child.dims, child.periods = grid
        return child


class Grid(Communicator):
    """A Cartesian communicator. Its ranks count along the last dimension first."""

    dims: list[int]
    periods: list[int]

    def Get_topology(self) -> int:
        return MPI.CART

    def Get_dim(self) -> int:
        return len(self.dims)

    def Get_topo(self) -> tuple[list[int], list[int], list[int]]:
        return list(self.dims), list(self.periods), self.Get_coords(self.rank)

    def Get_coords(self, rank: int) -> list[int]:
        self._check_rank(rank, "Get_coords")
        return [int(each) for each in np.unravel_index(rank, self.dims)]

    def Get_cart_rank(self, coords: Sequence[int]) -> int:
        if (rank := self._rank_at(coords)) == MPI.PROC_NULL:
            raise MPI.Exception(MPI.ERR_ARG)
        return rank

    def Shift(self, direction: int, disp: int) -> tuple[int, int]:
        before, after = self.Get_coords(self.rank), self.Get_coords(self.rank)
        before[direction] -= disp
        after[direction] += disp
        return self._rank_at(before), self._rank_at(after)

    def Dup(self, info: MPI.Info | None = None) -> Communicator | None:
        self._agree("Dup")
        return self._child(self._members, (self.dims, self.periods))

    Clone = Dup

    def Sub(self, remain_dims: Sequence[bool]) -> Communicator | None:
        self._agree("Sub", remain_dims)
        own = self.Get_coords(self.rank)
        part = tuple(slice(None) if remains else place for remains, place in zip(remain_dims, own, strict=True))
        members = np.reshape(self._members, self.dims)[part].ravel().tolist()
        return self._child(members, ([*compress(self.dims, remain_dims)], [*compress(self.periods, remain_dims)]))

    def _rank_at(self, coords: Sequence[int]) -> int:
        rank = 0
        for place, length, wraps in zip(coords, self.dims, self.periods, strict=True):
            if not wraps and not 0 <= place < length:
                return MPI.PROC_NULL
            rank = rank * length + int(place) % length
        return rank
