"""The stand-in for `MPI.COMM_WORLD`, and putting it in place while a program runs."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world.communicators import Communicator
from mpi_graphs.comm.spinmpi.world.job import Job
from mpi_graphs.comm.spinmpi.world.matching import WORLD
from mpi_graphs.comm.spinmpi.world.meetings import Halt
from mpi_graphs.comm.spinmpi.world.requests import Request
from mpi_graphs.errors import InputError, MpiGraphsError

#: Of the real communicator, these move no data.
_HARMLESS = {
    *("Abort", "Get_name", "Set_name", "name", "Is_intra", "Is_inter", "is_intra", "is_inter"),
    *("Set_errhandler", "Get_errhandler", "Get_rank", "Get_size", "rank", "size", "Get_group", "group", "Get_attr"),
    *("Get_topology", "topology", "is_topo", "Get_dim", "dim", "ndim", "Get_topo", "topo", "dims", "periods", "coords"),
    *("Get_coords", "Get_cart_rank", "Shift"),
}
_MAKERS = ("Split", "Dup", "Clone", "Create", "Create_cart", "Sub")


class _Refused:
    """Stands for a class or a function of mpi4py that would communicate without charge."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> "_Refused":
        if name.startswith("_"):
            raise AttributeError(name)
        return _Refused(f"{self._name}.{name}")

    def __call__(self, *arguments: object, **options: object) -> NoReturn:
        raise Halt(InputError(f"SpinMPI has no {self._name}, so its cost cannot be modelled"))


class _StandIn:
    """`real` answers the calls that move no data."""

    def __init__(self, modelled: Communicator, real: MPI.Intracomm) -> None:
        self._modelled, self._real = modelled, real

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._real)  # for isinstance

    def __bool__(self) -> bool:
        return bool(self._real)

    def __eq__(self, other: object) -> bool:
        return self is other or (other is MPI.COMM_NULL and not self)

    __hash__ = object.__hash__

    def __copy__(self, memo: object = None) -> "_StandIn":
        return self

    __deepcopy__ = __copy__

    def Free(self) -> None:
        real = self._real
        real.Free()
        vars(self).clear()  # the calls that were looked up
        self._real = real

    free = Free

    def __getattr__(self, name: str) -> Any:
        kind = type(self._real)
        if name.startswith("_") or not hasattr(kind, name):
            raise AttributeError(f"a communicator has no attribute {name!r}")
        if name in _HARMLESS:
            return getattr(self._real, name)
        if not self:
            raise Halt(InputError(f"{name} was called on a communicator that has been freed"))
        if not hasattr(Communicator, name):
            refused = _Refused(name)
            return refused if callable(getattr(kind, name)) else refused()  # to read a property is to call it
        wrap = _standing_in_for if name in _MAKERS else self._modelled.job.watched
        call = _halting(getattr(self._modelled, name), wrap)
        setattr(self, name, call)
        return call


def _standing_in_for(made: Communicator | None) -> MPI.Comm | _StandIn:
    return MPI.COMM_NULL if made is None else _StandIn(made, made.real)


#: As mpi4py names its type, where it is given one.
STAND_IN = _StandIn.__name__


def _halting(call: Callable[..., Any], wrap: Callable[[Any], Any]) -> Callable[..., Any]:
    @functools.wraps(call)
    def halting(*arguments: Any, **options: Any) -> Any:
        try:
            return wrap(call(*arguments, **options))
        except MpiGraphsError as error:
            raise Halt(error) from None

    return halting


current: Job | None = None


@contextmanager
def standing_in(job: Job) -> Iterator[None]:
    global current
    world = Communicator(job, range(job.host.size), WORLD, job.host.mpi)
    replacements = {
        "COMM_WORLD": _StandIn(world, MPI.COMM_WORLD),
        "Request": Request,
        "Wtime": job.clock,
        "Init": lambda: None,
        "Init_thread": lambda required=None: MPI.Query_thread(),
        "Finalize": lambda: None,
        **{name: _Refused(name) for name in ("Win", "File", "Session", "Open_port")},
    }
    originals = {name: getattr(MPI, name) for name in replacements}
    vars(MPI).update(replacements)
    current = job
    try:
        yield
    finally:
        vars(MPI).update(originals)
        current = None
