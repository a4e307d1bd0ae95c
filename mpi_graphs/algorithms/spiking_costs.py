"""What runs of the spiking engine cost on the memristive chip."""

from collections.abc import Sequence
from typing import Any

from mpi_graphs.engines.spiking import Activity
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import Ledger, columns
from mpi_graphs.hardware.memristive import build_ledger, idle_joules
from mpi_graphs.hardware.platform import Platform


def costs(graph: Graph, platform: Platform, runs: Sequence[Activity]) -> tuple[Ledger, dict[str, Any]]:
    """The ledger; and how the job sat on the chip, with its energy had each run ended at its last spike. Collective."""
    own = {name: sum(run.counters[name] for run in runs) for name in runs[0].counters}
    ledger = build_ledger(platform, columns(graph.comm.allgather(own)))
    needed = sum(graph.comm.max(int(run.spike_steps.max(initial=0))) + 1 for run in runs)
    joules = float(ledger.joules["compute"].sum()) + idle_joules(platform, graph.vertex_count, graph.edge_count, needed)
    context = {"neurons": graph.vertex_count, "synapses": graph.edge_count}
    return ledger, {**context, "steps_to_last_spike": needed, "joules_to_last_spike": joules}
