"""SpinMPI's collectives for only some of the cores. Its barrier and its multicast take in the whole context, so these
are made of transfers with each member in turn."""

from collections.abc import Sequence

import numpy as np

from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.comm.spinmpi.wire import Buffer


class Subgroup:
    """The shim's calls, for bytes. Ranks count within `members`."""

    def __init__(self, spin: SpinComm, members: Sequence[int]) -> None:
        self._spin, self._members, self._rank = spin, members, members.index(spin.rank)
        self.copy, self.compute = spin.copy, spin.compute

    def Send(self, data: np.ndarray | Buffer, dest: int) -> None:
        self._spin.Send(data, self._members[dest])

    def Recv(self, data: np.ndarray, source: int) -> None:
        self._spin.Recv(data, self._members[source])

    def Barrier(self) -> None:
        nothing = np.empty(0, np.uint8)
        self.Gather(nothing, nothing, 0)
        self.Bcast(nothing, 0)

    def Bcast(self, data: np.ndarray, root: int) -> None:
        scatter_each(self, self._rank, data, [data] * len(self._members), root)

    def broadcast_each(self, parts: Sequence[np.ndarray]) -> None:
        for root, part in enumerate(parts):
            self.Bcast(part, root)

    def Gather(self, own: np.ndarray, every: np.ndarray | None, root: int) -> None:
        gather_each(self, self._rank, own, self._parts(every, root), root)

    def Scatter(self, every: np.ndarray | None, own: np.ndarray, root: int) -> None:
        scatter_each(self, self._rank, own, self._parts(every, root), root)

    def Allgather(self, own: np.ndarray, every: np.ndarray) -> None:
        self.Gather(own, every, 0)
        self.Bcast(every, 0)

    def _parts(self, every: np.ndarray | None, root: int) -> list[np.ndarray]:
        return [] if every is None or self._rank != root else np.split(every, len(self._members))


def gather_each(calls: SpinComm | Subgroup, rank: int, own: np.ndarray, parts: Sequence[np.ndarray], root: int) -> None:
    if rank != root:
        return calls.Send(own, root)
    for other, part in enumerate(parts):
        if other == root:
            calls.copy(own, part)
        else:
            calls.Recv(part, other)


def scatter_each(
    calls: SpinComm | Subgroup, rank: int, own: np.ndarray, parts: Sequence[np.ndarray], root: int
) -> None:
    if rank != root:
        return calls.Recv(own, root)
    for other, part in enumerate(parts):
        if other == root:
            calls.copy(part, own)
        else:
            calls.Send(part, other)
