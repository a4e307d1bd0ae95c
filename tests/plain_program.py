"""An mpi4py program that knows nothing of mpi_graphs."""

import sys

import numpy as np
from mpi4py import MPI

comm = MPI.COMM_WORLD
rank, size = comm.Get_rank(), comm.size
right, left, last = (rank + 1) % size, (rank - 1) % size, size - 1
seen = [sys.argv[1:], isinstance(comm, MPI.Intracomm)]

table = np.arange(40.0) * (rank == last)
comm.Bcast([table, MPI.DOUBLE], root=last)
part = np.empty(3, "i")
comm.Scatter([np.arange(3 * size, dtype="i"), 3, MPI.INT] if rank == 0 else None, part)
gathered, everywhere = np.zeros(3 * size, "i"), np.zeros(size)
comm.Gather(part * 2, gathered, root=last)
everywhere[rank] = rank / 7
comm.Allgather(MPI.IN_PLACE, everywhere)
seen += [table, part, gathered, everywhere]

counts = np.arange(size)
ragged, mine = np.zeros(counts.sum() + size), np.zeros(rank)
comm.Gatherv(np.full(rank, rank + 0.5), [ragged, counts, np.cumsum(counts + 1) - counts - 1, MPI.DOUBLE])
comm.Scatterv([np.arange(100.0), counts], mine)
joined = np.zeros(counts.sum())
comm.Allgatherv(mine, [joined, tuple(counts.tolist()), None, MPI.DOUBLE])
total, largest = np.zeros(5), np.random.default_rng(rank).random(5)
comm.Reduce(np.random.default_rng(rank).random(5), total, root=last)
comm.Allreduce(MPI.IN_PLACE, largest, op=MPI.MAX)
seen += [ragged, mine, joined, total, largest]

status, halo = MPI.Status(), np.zeros(30)
comm.Sendrecv(np.full(20, float(rank)), right, 7, halo, left, 7, status)
seen += [halo, status.source, status.Get_tag(), status.Get_count(MPI.DOUBLE)]
comm.Sendrecv(halo[:2].copy(), rank - 1 if rank else MPI.PROC_NULL, 0, halo, right if right else MPI.PROC_NULL)
if rank < last:
    comm.send({"from": rank}, dest=right, tag=11)
seen += [halo, comm.recv(source=left, tag=11) if rank else None, comm.sendrecv("x" * rank, right, source=left)]
seen += [comm.bcast({"a": [rank]}, root=last), comm.scatter(list("abcdefgh")[:size]), comm.allgather((rank,))]
seen += [comm.reduce([rank]), comm.allreduce(0.1 * rank), comm.allreduce((-rank, rank), MPI.MINLOC)]

comm.barrier()
for lines in comm.gather([item.tolist() if isinstance(item, np.ndarray) else item for item in seen]) or ():
    print(lines)
MPI.Finalize()
