"""Catching a launcher that started copies of the program which cannot see each other."""

from collections.abc import Mapping
from typing import NamedTuple

#: The variables in which launchers give the job's size and the process's rank. The innermost launcher comes first.
#: HPE's PALS gives only the size on this host, and PMIx none.
_ANNOUNCEMENTS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("PALS_LOCAL_SIZE", "PALS_RANKID"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ("", "PMIX_RANK"),
)
ALLOW = "MPI_GRAPHS_ALLOW_COPIES"


class Copies(NamedTuple):
    #: The variable that gives them away, and its value.
    variable: str
    value: int
    #: Whether this copy is the one to say so.
    speaks: bool

    def explanation(self, library: str) -> str:
        count = self.value if self.variable.endswith(("SIZE", "TASKS")) and "LOCAL" not in self.variable else "several"
        return (
            f"the launcher started {count} unconnected copies ({self.variable}={self.value}, yet each is rank 0 of 1): "
            f"it does not match the MPI library, {library}. Use that library's own mpirun, or srun with --mpi=pmi2 or "
            f"--mpi=pmix. If separate copies are what you want, set {ALLOW}=1"
        )


def unconnected_copies(environment: Mapping[str, str], world_size: int) -> Copies | None:
    if world_size > 1 or environment.get(ALLOW):
        return None
    for size_name, rank_name in _ANNOUNCEMENTS:
        size, rank = (_number(environment.get(name, "")) for name in (size_name, rank_name))
        is_a_batch_script = size is None and rank_name == "SLURM_PROCID"
        if (size is None and rank is None) or is_a_batch_script:
            continue
        if size and size > 1 and not _may_be_a_shell(environment, size_name):
            return Copies(size_name, size, speaks=not rank)
        # Where the size does not tell, only the other copies can know that they are copies.
        return Copies(rank_name, rank, speaks=rank == 1) if rank else None
    return None


def _may_be_a_shell(environment: Mapping[str, str], size_name: str) -> bool:
    """Tell whether this may be under `srun --pty`, whose shell is task 0: all typed there inherits the step's size."""
    return size_name.startswith("SLURM") and "SLURM_PTY_PORT" in environment


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() else None
