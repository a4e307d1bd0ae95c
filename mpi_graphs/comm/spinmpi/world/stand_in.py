"""The stand-in for `MPI.COMM_WORLD`, and putting it in place while a program runs."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from mpi_graphs.comm.spinmpi.world.collectives import Collectives
from mpi_graphs.comm.spinmpi.world.meetings import Halt
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.hardware.spinnaker.costs import Work

#: Of the real communicator, these move no data.
_HARMLESS = (
    "Abort",
    "Get_name",
    "name",
    "Is_intra",
    "Is_inter",
    "is_intra",
    "is_inter",
    "Set_errhandler",
    "Get_errhandler",
)


class World(Collectives):
    declared_work = False

    def place(self, arrays: Mapping[str, np.ndarray | int], pins: Mapping[str, str]) -> None:
        self._enter("place")
        try:
            self._spin.place(arrays, pins)
        except MpiGraphsError as error:
            raise Halt(error) from None

    def compute(self, work: Work) -> None:
        self.declared_work = True
        self._spin.compute(work)

    def clock(self) -> float:
        """Reading the clock takes one polling period, so that a loop that waits for it ends."""
        self._spin.poll()
        return self._spin.Wtime()

    def finish(self, failure: MpiGraphsError | None) -> dict[str, int]:
        """The calls that were composed, each with the most times that a rank made it. Collective."""
        self._meetings.finish(failure)
        counts = self._host.allgather(self._composed)
        return {call: max(each[call] for each in counts) for call in sorted(set().union(*counts))}


class _Refused:
    """Stands for a class or a function of mpi4py that would communicate without charge."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> "_Refused":
        if name.startswith("_"):
            raise AttributeError(name)
        return _Refused(f"{self._name}.{name}")

    def __call__(self, *arguments: Any, **options: Any) -> NoReturn:
        raise Halt(InputError(f"SpinMPI has no {self._name}, so its cost cannot be modelled"))


class _StandIn:
    def __init__(self, world: World, real: MPI.Intracomm) -> None:
        self.rank, self.size = world.rank, world.size
        self.Get_rank, self.Get_size = lambda: world.rank, lambda: world.size
        self._world, self._real = world, real

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return MPI.Intracomm  # for isinstance

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(MPI.Intracomm, name):
            raise AttributeError(f"a communicator has no attribute {name!r}")
        if name in _HARMLESS:
            return getattr(self._real, name)
        if not hasattr(Collectives, name):
            return _Refused(name) if callable(getattr(MPI.Intracomm, name)) else _Refused(name)()
        return _halting(getattr(self._world, name))


#: As mpi4py names its type, where it is given one.
STAND_IN = _StandIn.__name__


def _halting(call: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(call)
    def halting(*arguments: Any, **options: Any) -> Any:
        try:
            return call(*arguments, **options)
        except MpiGraphsError as error:
            raise Halt(error) from None

    return halting


current: World | None = None


@contextmanager
def standing_in(world: World) -> Iterator[None]:
    global current
    replacements = {
        "COMM_WORLD": _StandIn(world, MPI.COMM_WORLD),
        "Wtime": world.clock,
        "Init": lambda: None,
        "Init_thread": lambda required=None: MPI.Query_thread(),
        "Finalize": lambda: None,
        **{name: _Refused(name) for name in ("Win", "File", "Session", "Open_port")},
    }
    originals = {name: getattr(MPI, name) for name in replacements}
    vars(MPI).update(replacements)
    current = world
    try:
        yield
    finally:
        vars(MPI).update(originals)
        current = None
