"""The memristive spiking chip of Schuman et al. (2019)."""

from mpi_graphs.hardware.keys import AMOUNT, Key
from mpi_graphs.hardware.kind import Kind

_KEYS = {
    **{f"neuron_{event}_pj": AMOUNT for event in ("accumulate", "fire", "idle")},
    **{f"synapse_{event}_pj": AMOUNT for event in ("accumulate", "learn", "idle")},
    "clock_mhz": Key(least=1e-9, required=False),
}

KIND = Kind(
    name="memristive",
    title="the memristive chip",
    keys=_KEYS,
    validation="no such chip has been measured; energies are within 6% of the paper's simulation, and omit loading",
    unpriced={"the energy that faster circuits take for each event": ("clock_mhz",)},
    counters=("steps",),
    report=".spikes",
)
