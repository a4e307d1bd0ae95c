"""The board as a communicator for the caller's own code, with each rank as one core."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.world.job import world_of
from mpi_graphs.comm.spinmpi.world.process import Process
from mpi_graphs.comm.spinmpi.world.stand_in import BoardIntracomm, standing_in
from mpi_graphs.errors import InputError, MpiGraphsError, ProgramError
from mpi_graphs.hardware.ledger import Ledger


class EmulatedComm(BoardIntracomm):
    """An mpi4py communicator whose ranks are the cores of an emulated board."""

    real = BoardIntracomm.real
    _process: Process
    _last_ledger: Ledger | None = None

    def ledger(self) -> Ledger:
        """Return every core's costs so far, free of charge. Collective within the `with`, and not after it."""
        if self._last_ledger:
            return self._last_ledger
        if self._process.spin.scheduler.has_ended:
            raise InputError("the emulation has failed, so it has no ledger")
        self._process.enter_free_call("ledger")
        return self._process.spin.ledger()

    def await_others(self, place: str) -> None:
        """Wait on the host until all ranks have come this far, and raise the failure of any that cannot. It is free."""
        if not self._process.spin.scheduler.has_ended:
            self._process.enter_free_call(place)

    def Wtime(self) -> float:
        """Return this core's modelled seconds. Unlike `MPI.Wtime` it takes no time itself."""
        return self._process.spin.Wtime()


@contextmanager
def emulating(board: Emulation, is_strict: bool) -> Iterator[EmulatedComm]:
    """Give the world's communicator. An exception on one rank raises a `ProgramError` on the others."""
    scheduler, world = board.scheduler, world_of(board, board.host.rank, is_strict)
    comm = EmulatedComm.over(lambda: world)
    comm._process = world.process
    try:
        with standing_in(lambda: world, is_whole_program=False):
            yield comm
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        with suppress(MpiGraphsError):
            scheduler.finish(_failure(error, board.host.rank))
        raise
    if scheduler.has_ended:  # by an error, which the caller has caught
        return board.host.link.abandon_sends()
    try:
        world.process.finish()
    finally:
        scheduler.finish(None)
    comm._last_ledger = board.ledger()


def _failure(error: BaseException, rank: int) -> ProgramError:
    failure = ProgramError(f"rank {rank} failed: {type(error).__name__}: {error}")
    failure.details = "".join(traceback.format_exception(error)[-8:])
    failure.add_note(failure.details)
    return failure
