"""Making further communicators. The host's MPI works out who belongs where; the board pays for agreeing on it."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world.reductions import Reductions
from mpi_graphs.errors import InputError


class Communicator(Reductions):
    """The calls that make one return None on a rank that is not in it."""

    _children = 0

    def Split(self, color: int = 0, key: int = 0) -> "Communicator | None":
        self._enter(self.job.compose("Split"))
        self._calls.Allgather(np.zeros(2, np.uint32), np.zeros(2 * self.size, np.uint32))
        return self._child(self.real.Split(color, key))

    def Dup(self, info: MPI.Info | None = None) -> "Communicator | None":
        return self._agree("Dup", None, lambda: self.real.Dup())

    Clone = Dup

    def Create(self, group: MPI.Group) -> "Communicator | None":
        return self._agree("Create", None, lambda: self.real.Create(group))

    def Create_cart(
        self, dims: Sequence[int], periods: Sequence[bool] | None = None, reorder: bool = False
    ) -> "Communicator | None":
        """MPI may keep the ranks' order, and must here: the host's own would depend on the host."""
        cells = int(np.prod(dims))
        if not 0 < cells <= self.size:
            raise InputError(f"Create_cart: a grid of {cells} does not fit {self.size} ranks")
        return self._agree("Create_cart", dims, lambda: self.real.Create_cart(dims, periods, False))

    def Sub(self, remain_dims: Sequence[bool]) -> "Communicator | None":
        grid = cast(MPI.Cartcomm, self.real)
        return self._agree("Sub", remain_dims, lambda: grid.Sub(remain_dims))

    def _agree(self, call: str, shape: Sequence[int] | None, make: Callable[[], MPI.Comm]) -> "Communicator | None":
        self.job.compose(call)
        self._enter(call if shape is None else f"{call} of {[int(each) for each in shape]}")
        self._calls.Barrier()
        return self._child(make())

    def _child(self, real: MPI.Comm) -> "Communicator | None":
        self._children += 1
        if not real:
            return None
        own, world = real.Get_group(), self.job.host.mpi.Get_group()
        members = own.Translate_ranks(range(real.size), world)
        own.Free()
        world.Free()
        return Communicator(self.job, members, (self._context, self._children), cast(MPI.Intracomm, real))
