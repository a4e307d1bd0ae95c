"""An mpi4py program that passes a token round all ranks, three times."""

import numpy as np
from mpi4py import MPI

comm, token = MPI.COMM_WORLD, np.zeros(1)
for _ in range(3):
    if comm.rank:
        comm.Recv(token, comm.rank - 1)
    token += 1
    comm.Send(token, (comm.rank + 1) % comm.size)
    if not comm.rank:
        comm.Recv(token, comm.size - 1)
        assert token[0] % comm.size == 0
