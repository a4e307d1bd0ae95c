"""A small mpi4py program of the usual kind: Jacobi's iteration on strips, with halos and a global residual."""

import json

import numpy as np

SIDE, ITERATIONS = 64, 500

if __name__ == "__main__":
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    above = comm.rank - 1 if comm.rank else MPI.PROC_NULL
    below = comm.rank + 1 if comm.rank < comm.size - 1 else MPI.PROC_NULL
    strip, residual = np.zeros((SIDE // comm.size + 2, SIDE)), np.zeros(1)
    strip[:, 0] = 1
    for _ in range(ITERATIONS):
        comm.Sendrecv(strip[1], above, recvbuf=strip[-1], source=below)
        comm.Sendrecv(strip[-2], below, recvbuf=strip[0], source=above)
        mean = (strip[:-2, 1:-1] + strip[2:, 1:-1] + strip[1:-1, :-2] + strip[1:-1, 2:]) / 4
        comm.Allreduce(np.abs(mean - strip[1:-1, 1:-1]).sum(keepdims=True), residual)
        strip[1:-1, 1:-1] = mean
    if comm.rank == 0:
        print(json.dumps({"residual": residual[0]}))
