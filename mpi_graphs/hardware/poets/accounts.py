"""Building the ledger from the FPGAs' tallies."""

from collections.abc import Mapping

import numpy as np

from mpi_graphs.hardware.ledger import PHASES, Columns, Ledger, machine_totals
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import Costs


def build_ledger(
    cluster: Cluster, costs: Costs, end: int, cycles: Mapping[str, np.ndarray], counters: Columns, memory: Columns
) -> Ledger:
    """Return a ledger with a row for each FPGA's mean thread. `cycles` are all its threads' busy cycles, by phase."""
    clock = np.full(cluster.fpgas, end / costs.hertz)
    seconds = {phase: cycles.get(phase, 0 * clock) / cluster.threads_per_fpga / costs.hertz for phase in PHASES}
    seconds["waiting"] = np.maximum(clock - sum(seconds.values()), 0)
    platform = costs.platform
    return Ledger(
        modelled=True,
        clock_seconds=clock,
        seconds=seconds,
        joules={phase: seconds[phase] * platform["fpga_w"] for phase in PHASES} if platform.knows("fpga_w") else {},
        counters=counters,
        memory_bytes=memory,
        place={"x": cluster.x, "y": cluster.y},
        totals=machine_totals(counters),
    )
