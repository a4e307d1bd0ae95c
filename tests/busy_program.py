"""An mpi4py program with non-blocking calls, wildcards and further communicators. Its output never varies."""

import numpy as np
from mpi4py import MPI

comm = MPI.COMM_WORLD
rank, size = comm.rank, comm.size
right, left = (rank + 1) % size, (rank - 1) % size
seen, status = [], MPI.Status()

halos, statuses = np.zeros((2, 20)), []
requests = [comm.Isend(np.full(20, rank + 0.5), right, 1), comm.Isend(np.full(9, rank + 0.25), left, 2)]
requests += [comm.Irecv(halos[1], right, 2), comm.Irecv(halos[0], left, 1), comm.Irecv(halos[0], MPI.PROC_NULL)]
MPI.Request.Waitall([*requests, MPI.REQUEST_NULL], statuses)
seen += [halos, [(each.source, each.Get_count(MPI.DOUBLE)) for each in statuses[2:4]], requests[0] == MPI.REQUEST_NULL]

receiving, sending = comm.irecv(source=left, tag=3), comm.issend({"from": rank}, right, 3)
while not (found := receiving.test())[0]:
    pass
seen += [found[1], sending.wait()]

requests = [comm.irecv(source=other, tag=4) for other in range(size)]
for other in range(size):
    comm.isend((rank, other), other, 4).wait()
seen += [sorted(MPI.Request.waitany(requests) for _ in range(size)), MPI.Request.Waitany(requests) == MPI.UNDEFINED]

if rank:
    comm.Send(np.arange(rank, dtype="i"), 0, 10 + rank)
for _ in range(0 if rank else size - 1):
    comm.Probe(status=status)
    data = np.empty(status.Get_count(MPI.INT), "i")
    comm.Recv(data, status.source, status.tag)
    assert (len(data), status.tag) == (status.source, 10 + status.source)
comm.barrier()
unanswered = comm.Irecv(np.zeros(1), tag=99)
unanswered.Cancel()
unanswered.Wait(status)
seen += [status.Is_cancelled(), comm.Iprobe(tag=98)]

half, twin = comm.Split(rank % 2, -rank), comm.Dup()
sending = [comm.isend("world", right), twin.isend("twin", right)]
seen += [twin.recv(source=left), comm.recv(source=left), MPI.Request.waitall(sending)]
table = np.zeros(half.size)
half.Allgather(np.array([rank + 0.0]), table)
half.Barrier()
seen += [half.rank, table, half.allreduce(rank), half.bcast(rank), half.scatter(range(half.size)), twin.gather(rank)]
seen += [half.sendrecv(rank, (half.rank + 1) % half.size, status=status), status.source]
seen += [comm.Split(0 if rank else MPI.UNDEFINED) == MPI.COMM_NULL]
half.Free()

grid = comm.Create_cart(MPI.Compute_dims(size, 2), periods=[True, False])
source, dest = grid.Shift(1, 1)
row = np.full(3, rank)
grid.Sendrecv_replace(row, dest, source=source)
seen += [isinstance(grid, MPI.Cartcomm), grid.coords, row, grid.Sub([False, True]).allgather(rank), bool(half)]

pair, table = MPI.DOUBLE.Create_contiguous(2).Commit(), np.arange(4.0) + rank
comm.Bcast([table, 1, pair])
seen += [table, comm.Get_attr(MPI.TAG_UB) > 0]

swapped, ragged = np.zeros(2 * size, "i"), np.zeros(rank * size)
comm.Alltoall(np.arange(2 * size, dtype="i") + 100 * rank, swapped)
comm.Alltoallv([np.arange(50.0) + rank, np.arange(size)], [ragged, [rank] * size])
running, before = np.zeros(2), np.zeros(2)
comm.Scan(np.array([rank, 0.1]), running)
comm.Exscan(np.array([rank, 0.1]), before)
seen += [swapped, ragged, running, before * bool(rank), comm.scan([rank]), comm.exscan(rank + 1)]
seen += [comm.alltoall(["x" * other + str(rank) for other in range(size)])]

for lines in comm.gather([item.tolist() if isinstance(item, np.ndarray) else item for item in seen]) or ():
    print(lines)
