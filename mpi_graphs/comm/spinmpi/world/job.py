"""Running an MPI program on all cores, where several may share one Python process."""

import random
import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.comm.spinmpi.world.communicators import Communicator
from mpi_graphs.comm.spinmpi.world.matching import WORLD
from mpi_graphs.comm.spinmpi.world.process import Process, Usage
from mpi_graphs.comm.spinmpi.world.stand_in import keep_world, standing_in
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.spinnaker.limits import BEYOND_ITS_KEYS, LAST_ADDRESSABLE_RING

T = TypeVar("T")


def world_of(board: Emulation, core: int, is_strict: bool) -> Communicator:
    if is_strict and board.context.rings > LAST_ADDRESSABLE_RING:
        raise InputError(BEYOND_ITS_KEYS)
    return Communicator(Process(SpinComm.of_core(board, core), is_strict), range(board.context.size), WORLD)


def run_on_cores(board: Emulation, program: Callable[[], T], is_strict: bool) -> list[tuple[T, Usage]]:
    """Call the program on each of this rank's cores, with `MPI.COMM_WORLD` standing for the board. Collective."""
    scheduler, worlds = board.scheduler, {core: world_of(board, core, is_strict) for core in board.cores}

    def on_core(core: int) -> tuple[T, Usage]:
        return program(), worlds[core].process.finish()

    with standing_in(lambda: worlds[scheduler.current], is_whole_program=True):
        states = _States()
        scheduler.on_switch = states.switch_to
        try:
            ended = scheduler.run({core: partial(on_core, core) for core in worlds})
        finally:
            states.switch_to(None)
    if len(worlds) == 1:
        keep_world(*worlds.values())
    return list(ended.values())


class _State(NamedTuple):
    """What Python has once for a process, and each core needs for itself."""

    argv: list[str]
    main: ModuleType
    streams: tuple[Any, Any]
    random: Any
    numpy_random: Any


class _States:
    """The states of the cores that are not running. The caller's own goes under None."""

    def __init__(self) -> None:
        self._core: int | None = None
        self._saved: dict[int | None, _State] = {}

    def switch_to(self, core: int | None) -> None:
        if core == self._core:
            return
        numpys = sys.modules.get("numpy.random")  # its state is slow to copy, and NumPy loads it only on demand
        self._saved[self._core] = _State(
            sys.argv,
            sys.modules["__main__"],
            (sys.stdout, sys.stderr),
            random.getstate(),
            numpys and numpys.get_state(legacy=False),
        )
        self._core, callers = core, self._saved[None]
        state = self._saved.pop(core, None) or callers._replace(argv=list(callers.argv), random=None, numpy_random=None)
        sys.argv, sys.modules["__main__"] = state.argv, state.main
        sys.stdout, sys.stderr = state.streams
        if state.random:
            random.setstate(state.random)
        else:
            random.seed()  # afresh, as in a new process
        if numpys and state.numpy_random:
            numpys.set_state(state.numpy_random)
        elif numpys:
            numpys.seed()
