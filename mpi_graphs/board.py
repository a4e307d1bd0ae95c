"""What a program can declare about itself under `run`, `run_mpi` or `emulate`. Elsewhere these calls do nothing."""

import sys
from collections.abc import Mapping
from typing import Any

from mpi_graphs.hardware.spinnaker.costs import Work


def place(arrays: Mapping[str, Any], pin: Mapping[str, str] | None = None) -> None:
    """Give named arrays, or sizes in bytes, their place in order: in DTCM while they fit, else in SDRAM. `pin` names
    the memory of any. All ranks must call it together."""
    if process := _process():
        process.place(arrays, pin or {})


def compute(
    alu: int = 0, branches: int = 0, multiplies: int = 0, divides: int = 0, accesses: Mapping[str, int] | None = None
) -> None:
    """Charge this core for instructions, and for loads and stores of placed arrays."""
    if process := _process():
        process.compute(Work(alu, branches, multiplies, divides, accesses or {}))


def _process() -> Any:
    current = getattr(sys.modules.get("mpi_graphs.comm.spinmpi.world.process"), "current", None)
    return current and current()
