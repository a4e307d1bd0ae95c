"""What runs of the spiking engine cost on the memristive chip."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpi_graphs.engines.spiking import Activity
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import Columns, Ledger, columns
from mpi_graphs.hardware.memristive import build_ledger, idle_joules
from mpi_graphs.hardware.platform import Platform

_MOST_SPANS = 256


def costs(graph: Graph, platform: Platform, runs: Sequence[Activity]) -> tuple[Ledger, dict[str, Any]]:
    """The ledger; and how the job sat on the chip, with its energy had each run ended at its last spike. Collective."""
    own = {name: sum(run.counters[name] for run in runs) for name in runs[0].counters}
    ledger = build_ledger(platform, columns(graph.comm.allgather(own)))
    ledger.activity = {"spikes": _spikes_over_time(graph, runs)}
    needed = sum(graph.comm.max(int(run.spike_steps.max(initial=0))) + 1 for run in runs)
    joules = float(ledger.joules["compute"].sum()) + idle_joules(platform, graph.vertex_count, graph.edge_count, needed)
    context = {"neurons": graph.vertex_count, "synapses": graph.edge_count}
    return ledger, {**context, "steps_to_last_spike": needed, "joules_to_last_spike": joules}


def _spikes_over_time(graph: Graph, runs: Sequence[Activity]) -> Columns:
    """Count the spikes in spans of equal length, up to the last spike. The runs follow each other."""
    starts = np.cumsum([0, *(int(run.counters["steps"]) for run in runs[:-1])])
    steps = np.concatenate([start + run.spike_steps for start, run in zip(starts, runs, strict=True)])
    stop = graph.comm.max(int(steps.max(initial=0))) + 1
    length = -(-stop // _MOST_SPANS)
    firsts = np.arange(0, stop, length)
    spikes = graph.comm.sum(np.bincount(steps // length, minlength=len(firsts)))
    return {"start_step": firsts, "stop_step": np.minimum(firsts + length, stop), "spikes": spikes}
