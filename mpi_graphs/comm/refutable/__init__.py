"""The refutable barrier of Rafiev et al. 2022, section 3.1: its rules, and those rules over real MPI messages."""

from mpi_graphs.comm.refutable.barrier import RefutableBarrier
from mpi_graphs.comm.refutable.rules import IDLE, REFUTED, UNANIMOUS

__all__ = ["IDLE", "REFUTED", "UNANIMOUS", "RefutableBarrier"]
