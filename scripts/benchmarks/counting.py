"""A communicator that counts what the package asks of mpi4py, and behaves as if each rank had a host of its own."""

import pickle
from collections import Counter
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np
from mpi4py import MPI

from mpi_graphs.comm import doorbell
from mpi_graphs.comm.plain import communicator

_SENDS = ("Isend", "Issend", "Send", "isend", "issend", "send", "ssend")
_RECEIVES = ("Irecv", "Recv", "recv")
_COLLECTIVES = ("Allreduce", "Iallreduce", "Reduce", "Barrier", "Ibarrier", "Iallgatherv", "allgather", "bcast")
_DENSE = ("Alltoall", "Alltoallv", "alltoall")
#: This rank's `messages`, `bytes_sent`, `bytes_received`, `collectives` and, among those, `all_to_alls`.
counts: Counter[str] = Counter()


class CountingComm(MPI.Intracomm):
    """Its duplicates count too."""


def counting_world() -> MPI.Intracomm:
    """Return a counting communicator of all ranks, on which the package takes none of its short cuts for one host."""
    comm = CountingComm(MPI.COMM_WORLD).Dup()
    with mock.patch.object(doorbell, "_own_socket", lambda: (None, None, b"")):
        communicator(comm)
    return comm


def _size(item: Any) -> int:
    return item.nbytes if isinstance(item, np.ndarray) else len(item if isinstance(item, bytes) else pickle.dumps(item))


def _counted(name: str) -> Callable[..., Any]:
    def call(comm: MPI.Intracomm, *arguments: Any, **keywords: Any) -> Any:
        answer = getattr(MPI.Intracomm, name)(comm, *arguments, **keywords)
        if name in _SENDS:
            counts.update(messages=1, bytes_sent=_size(arguments[0]))
        elif name in _RECEIVES:
            counts.update(bytes_received=_size(answer if name.islower() else arguments[0]))
        else:
            counts.update(collectives=1, all_to_alls=name in _DENSE)
        return answer

    return call


for _name in (*_SENDS, *_RECEIVES, *_COLLECTIVES, *_DENSE):
    setattr(CountingComm, _name, _counted(_name))
