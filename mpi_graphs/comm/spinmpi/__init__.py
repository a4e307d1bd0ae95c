"""SpinMPI (Forno et al. 2021, section 2.5) over real MPI ranks, each of which plays a run of SpiNNaker's cores."""

from mpi_graphs.comm.spinmpi.emulation import WIRES
from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.hardware.spinnaker.costs import Work

__all__ = ["WIRES", "SpinComm", "Work"]
