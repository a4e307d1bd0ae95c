"""The keywords of the built-in machines, for type checkers. Each kind declares what its own mean."""

from collections.abc import Mapping
from typing import TypedDict


class MachineKeywords(TypedDict, total=False):
    """The keywords that say which machine is modelled, and how the job sits on it.

    Parameters
    ----------
    overrides : dict
        Replaces values of the platform, as `--set` does.
    workers : int
        On SpiNNaker: the number of cores that run the job. By default one for each rank; else each plays several.
    rings, cores : int
        On SpiNNaker: use the chips up to this distance from the board's corner, and this many cores on each.
    wire : {"auto", "packets", "bulk", "none"}
        How the board's traffic is emulated, which changes no figure.
    pin : dict
        Keeps arrays in a core's memory or in the chip's, as in `{"edges": "sdram"}`.
    boxes : int
        On POETS: use this many boxes of 6 FPGAs. By default all.
    mapping : {"direct", "metis"}
        Deal a vertex program's vertices to threads or cores in order of label, or keep neighbours together.
    """

    overrides: Mapping[str, float | str] | None
    workers: int | None
    rings: int | None
    cores: int | None
    wire: str | None
    pin: Mapping[str, str] | None
    boxes: int | None
    mapping: str | None
