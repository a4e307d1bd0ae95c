"""An ordinary mpi4py program: heat spreads along a rod. What would it cost on a SpiNNaker board?

    mpirun -n 4 python examples/heat_on_the_board.py                              # as any MPI program
    mpirun -n 4 mpi-graphs run --platform spin5 examples/heat_on_the_board.py     # on four emulated cores

A few seconds. The two `board` calls declare memory and work, and do nothing outside an emulation.
"""

import numpy as np
from mpi4py import MPI

from mpi_graphs import board

POINTS, STEPS = 240, 50
#: Temperatures are whole numbers, because the cores have no floating point.
HOT = 1 << 20


def main() -> None:
    comm = MPI.COMM_WORLD
    left = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
    right = comm.rank + 1 if comm.rank + 1 < comm.size else MPI.PROC_NULL
    own = np.array_split(np.arange(POINTS), comm.size)[comm.rank]
    rod = np.zeros(len(own) + 2, np.int32)  # with a neighbour's point at each end
    rod[1:-1] = np.where(own == POINTS // 2, HOT, 0)
    board.place({"rod": rod})

    for _ in range(STEPS):
        comm.Sendrecv(rod[1:2], left, recvbuf=rod[-1:], source=right)
        comm.Sendrecv(rod[-2:-1], right, recvbuf=rod[:1], source=left)
        rod[1:-1] = (rod[:-2] + 2 * rod[1:-1] + rod[2:]) >> 2
        board.compute(alu=4 * len(own), branches=len(own), accesses={"rod": 4 * len(own)})

    hottest = comm.reduce(int(rod[1:-1].max()), MPI.MAX)
    if comm.rank == 0:
        print(f"After {STEPS} steps the hottest point has {hottest / HOT:.2%} of the heat.")


if __name__ == "__main__":
    main()
