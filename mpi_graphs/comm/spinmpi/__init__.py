"""SpinMPI (Forno et al. 2021, section 2.5) over real MPI ranks, one rank a SpiNNaker core."""

from mpi_graphs.comm.spinmpi.shim import WIRES, SpinComm
from mpi_graphs.hardware.spinnaker.costs import Work

__all__ = ["WIRES", "SpinComm", "Work"]
