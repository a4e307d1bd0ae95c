"""What a program under `mpi-graphs run` can declare about itself. Anywhere else these calls do nothing."""

import sys
from collections.abc import Mapping
from typing import Any

from mpi_graphs.hardware.spinnaker.costs import Work


def place(arrays: Mapping[str, Any], pin: Mapping[str, str] | None = None) -> None:
    """Give named arrays, or sizes in bytes, their place in order: in DTCM while they fit, else in SDRAM. `pin` names
    the memory of any. All ranks must call it together."""
    if job := _job():
        job.place(arrays, pin or {})


def compute(
    alu: int = 0, branches: int = 0, multiplies: int = 0, divides: int = 0, accesses: Mapping[str, int] | None = None
) -> None:
    """Charge this core for instructions, and for loads and stores of placed arrays."""
    if job := _job():
        job.compute(Work(alu, branches, multiplies, divides, accesses or {}))


def _job() -> Any:
    return getattr(sys.modules.get("mpi_graphs.comm.spinmpi.world.stand_in"), "current", None)
