"""`emulate`: the SpinMPI shim as a communicator for the caller's own code."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mpi_graphs.comm.plain import communicator
from mpi_graphs.comm.spinmpi.emulation import emulation_of
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.platform import PlatformSource

if TYPE_CHECKING:
    from mpi4py import MPI

    from mpi_graphs.comm.spinmpi.world.emulate import EmulatedComm


@contextmanager
def emulate(
    platform: PlatformSource = "spin5",
    *,
    comm: MPI.Intracomm | None = None,
    strict: bool = False,
    overrides: Mapping[str, Any] | None = None,
    rings: int | None = None,
    cores: int | None = None,
    wire: str | None = None,
) -> Iterator[EmulatedComm]:
    """Give a communicator whose ranks are the cores of an emulated SpiNNaker board, for a `with` block.

    Collective. It has every call that `run` has, and `ledger()`. Each rank is one core; for more cores than ranks, use
    `run_mpi`. An exception that leaves the block on one rank raises a `ProgramError` on the others.

    Parameters
    ----------
    platform : str, path or Platform
    comm : mpi4py communicator, optional
        The ranks that play the cores. By default all.
    strict : bool
        Refuse the calls that SpinMPI lacks.
    overrides, rings, cores, wire
        As `pagerank` takes them.

    Examples
    --------
    >>> from mpi_graphs import board
    >>> with emulate("spin5") as comm:
    ...     board.compute(alu=200)
    ...     total = comm.allreduce(1)
    >>> total == len(comm.ledger())
    True
    """
    from mpi_graphs.comm.spinmpi.world.emulate import emulating

    if wire == "none":
        raise InputError("under `emulate` each rank is a core, so it needs a wire; `run_mpi` can do without")
    board = emulation_of(communicator(comm), platform, overrides, rings=rings, cores=cores, wire=wire)
    with emulating(board, strict) as emulated:
        yield emulated
