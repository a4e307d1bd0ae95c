"""Catching a launcher that started copies of the program which cannot see each other."""

from collections.abc import Mapping
from typing import NamedTuple

#: The variables in which launchers give the job's size and the process's rank. The innermost launcher comes first.
_ANNOUNCEMENTS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
ALLOW = "MPI_GRAPHS_ALLOW_COPIES"


class Copies(NamedTuple):
    variable: str
    size: int
    is_first: bool

    def explanation(self, library: str) -> str:
        return (
            f"the launcher started {self.size} unconnected copies ({self.variable}={self.size}, yet each is rank 0 "
            f"of 1): it does not match the MPI library, {library}. Use that library's own mpirun, or srun with "
            f"--mpi=pmi2 or --mpi=pmix. If separate copies are what you want, set {ALLOW}=1"
        )


def unconnected_copies(environment: Mapping[str, str], world_size: int) -> Copies | None:
    if world_size > 1 or environment.get(ALLOW):
        return None
    for size, rank in _ANNOUNCEMENTS:
        if environment.get(size, "").isdecimal():
            count = int(environment[size])
            return Copies(size, count, environment.get(rank, "0") == "0") if count > 1 else None
    return None
