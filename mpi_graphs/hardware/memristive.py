"""A spiking chip's energy, from its counts of events (Schuman et al. 2019, section 2.3)."""

import numpy as np

from mpi_graphs.hardware.ledger import PHASES, Columns, Ledger, machine_totals
from mpi_graphs.hardware.values import Platform

EVENTS = ("neuron_accumulate", "neuron_fire", "synapse_accumulate", "synapse_learn")
IDLING = ("neuron_idle", "synapse_idle")


def idle_joules(platform: Platform, neurons: float, synapses: float, steps: float) -> float:
    """Return the idle energy, which every neuron and every synapse pays at every step, whatever else it does."""
    return 1e-12 * steps * (neurons * platform["neuron_idle_pj"] + synapses * platform["synapse_idle_pj"])


def build_ledger(platform: Platform, counters: Columns) -> Ledger:
    """Return the ledger: events' energy is `compute`, idle energy `waiting`. It has times only with a known clock."""
    nothing = np.zeros(len(counters["steps"]))
    joules = dict.fromkeys(PHASES, nothing)
    for phase, names in (("compute", EVENTS), ("waiting", IDLING)):
        joules[phase] = 1e-12 * np.sum([counters[f"{name}s"] * platform[f"{name}_pj"] for name in names], axis=0)
    clock, seconds = nothing + np.nan, {}
    if platform.knows("clock_mhz"):
        clock, active = (counters[name] / (platform["clock_mhz"] * 1e6) for name in ("steps", "active_steps"))
        seconds = dict.fromkeys(PHASES, nothing) | {"compute": active, "waiting": clock - active}
    return Ledger(True, clock, seconds, joules, counters, {}, totals=machine_totals(counters))
