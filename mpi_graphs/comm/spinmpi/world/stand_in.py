"""The stand-ins for mpi4py's communicators, and putting all stand-ins in place while a program runs."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

from mpi4py.futures import MPICommExecutor
from mpi4py.util import pkl5

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world import process
from mpi_graphs.comm.spinmpi.world.communicators import Communicator, Grid
from mpi_graphs.comm.spinmpi.world.executor import CommExecutor
from mpi_graphs.comm.spinmpi.world.groups import Group
from mpi_graphs.comm.spinmpi.world.process import refusal
from mpi_graphs.comm.spinmpi.world.requests import Request
from mpi_graphs.comm.spinmpi.world.stand_in_type import StandInType
from mpi_graphs.comm.spinmpi.world.transfers import MatchedMessage
from mpi_graphs.errors import InputError, MpiGraphsError

#: The stand-ins are the whole process's, so threads take turns.
_in_place = threading.RLock()


class BoardComm(metaclass=StandInType):
    """Stands in for `MPI.Comm`. As there, one that is made from another is the same communicator."""

    real: Any = MPI.Comm
    #: Returns the communicator on the core that is running; None for a null one.
    _find: Callable[[], Communicator] | None

    def __new__(cls, comm: Any = None, *arguments: Any, **options: Any) -> Any:
        if comm and not _is_ours(comm):
            if "real" not in vars(cls):
                raise InputError("during an emulation, your own classes take only the board's communicators")
            return (BoardIntracomm if cls is _Pickle5Comm else cls).real(comm)
        made = super().__new__(cls)
        made._find = comm._find if comm else None
        return made

    def __init__(self, *arguments: Any, **options: Any) -> None:
        pass

    @classmethod
    def over(cls, find: Callable[[], Communicator]) -> Any:
        made = object.__new__(cls)
        made._find = find
        return made

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass for the real class too, which the program may have imported before it was replaced."""
        return vars(type(self)).get("real", type(self))

    def __bool__(self) -> bool:
        return self._find is not None and not self._find().is_freed

    def __eq__(self, other: Any) -> bool:
        if _is_ours(other):
            return self._find is other._find or not (self or other)
        return other is MPI.COMM_NULL and not self

    def __hash__(self) -> int:
        return hash(self._find)

    def __copy__(self, memo: object = None) -> BoardComm:
        return self

    __deepcopy__ = __copy__

    def __reduce__(self) -> NoReturn:
        raise ValueError("cannot serialize a communicator")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(self.real, name):
            raise AttributeError(f"a communicator has no attribute {name!r}")
        refused = _Refused(name)
        return refused if callable(getattr(self.real, name)) else refused()  # to read a property is to call it

    def free(self) -> None:
        if self:
            self.Free()

    rank = property(lambda self: self.Get_rank())
    size = property(lambda self: self.Get_size())
    group = property(lambda self: self.Get_group())
    name = property(lambda self: self.Get_name(), lambda self, name: self.Set_name(name))
    topology = property(lambda self: self.Get_topology())
    is_topo = property(lambda self: self.Get_topology() != MPI.UNDEFINED)
    is_intra = property(lambda self: self.Is_intra())
    is_inter = property(lambda self: self.Is_inter())


class BoardIntracomm(BoardComm):
    real = MPI.Intracomm


class BoardCartcomm(BoardIntracomm):
    real = MPI.Cartcomm

    dim = ndim = property(lambda self: self.Get_dim())
    topo = property(lambda self: self.Get_topo())
    dims = property(lambda self: self.Get_topo()[0])
    periods = property(lambda self: self.Get_topo()[1])
    coords = property(lambda self: self.Get_topo()[2])


class _Pickle5Comm(BoardIntracomm):
    """Stands in for the communicators of `mpi4py.util.pkl5`. On the board a pickle has no limit to its size."""

    real = pkl5.Intracomm

    def __init__(self, comm: Any = None) -> None:
        if self._find:
            self._find().process.compose("pkl5")


def _is_ours(comm: object) -> bool:
    return BoardComm in type(comm).__mro__


def _forwarding(name: str) -> Callable[..., Any]:
    """Return the method that makes a call on the running core."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        if not _is_ours(self):  # as in `MPI.Comm.Get_rank(MPI.COMM_SELF)`
            return getattr(BoardCartcomm.real, name)(self, *arguments, **options)
        if not self._find:
            raise MPI.Exception(MPI.ERR_COMM)
        comm = self._find()
        scheduler = comm.process.spin.scheduler
        try:
            if comm.is_freed:
                raise InputError(f"{name} was called on a communicator that has been freed")
            if scheduler.has_ended and not name.startswith(("Get_", "Is_", "Free")):
                raise scheduler.error or InputError(f"{name} was called after the emulation had ended")
            outcome = getattr(comm, name)(*arguments, **options)
        except MpiGraphsError as error:
            raise scheduler.fatal(error) from None
        if name not in _MAKERS:
            return comm.process.watched(outcome)
        if outcome is None:
            return MPI.COMM_NULL
        kind = BoardCartcomm if isinstance(outcome, Grid) else BoardIntracomm
        return (type(self) if name in ("Dup", "Clone") and not hasattr(self, "ledger") else kind).over(lambda: outcome)

    method.__name__ = name
    return method


_MAKERS = ("Split", "Split_type", "Dup", "Clone", "Create", "Create_cart", "Sub")
for _name in dir(Grid):
    if not _name.startswith("_") and callable(getattr(MPI.Cartcomm, _name, None)):
        setattr(BoardComm if hasattr(Communicator, _name) else BoardCartcomm, _name, _forwarding(_name))


class _Refused:
    """Stands for a class or a function of mpi4py that would communicate without charge."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> _Refused:
        if name.startswith("_"):
            raise AttributeError(name)
        return _Refused(f"{self._name}.{name}")

    def __call__(self, *arguments: object, **options: object) -> NoReturn:
        raise refusal(self._name)


_find_world: Callable[[], Communicator] | None = None


def _world_of_the_running_core() -> Communicator:
    if _find_world is None:
        raise InputError("this COMM_WORLD was the board's, and its job has ended")
    return _find_world()


def keep_world(world: Communicator) -> None:
    """Let `COMM_WORLD` still tell its rank and size once its job has ended, as to a handler of `atexit`."""
    global _find_world
    if process.current is None:
        _find_world = lambda: world  # noqa: E731


#: One object serves all cores and jobs, since an imported module may keep it.
COMM_WORLD = BoardIntracomm.over(_world_of_the_running_core)
_real_executor_init = MPICommExecutor.__init__


def _executor_init(executor: Any, comm: Any = None, root: int = 0, **options: Any) -> None:
    """Make an `MPICommExecutor` over the board into ours. The program may have imported the class already."""
    comm = MPI.COMM_WORLD if comm is None else comm
    _real_executor_init(executor, comm, root, **options)
    if _is_ours(comm):
        comm._find().process.compose("MPICommExecutor")
        executor.__class__ = CommExecutor
        executor.__init__(comm, root, **options)


@contextmanager
def standing_in(find_world: Callable[[], Communicator], is_whole_program: bool) -> Iterator[None]:
    """Replace mpi4py's classes and its clock. For a whole program, also `COMM_WORLD` and all that would bypass it."""

    def running() -> process.Process:
        return find_world().process

    classes = {"Comm": BoardComm, "Intracomm": BoardIntracomm, "Cartcomm": BoardCartcomm, "Group": Group}
    shared = {"Request": Request, "Message": MatchedMessage}
    of_a_program = {
        "COMM_WORLD": COMM_WORLD,
        "Init": lambda: None,
        "Init_thread": lambda required=None: MPI.Query_thread(),
        "Finalize": lambda: setattr(running(), "is_finalized", True),
        "Is_finalized": lambda: running().is_finalized,
        **{name: _Refused(name) for name in ("Win", "File", "Session", "Open_port")},
    }
    with _in_place, ExitStack() as stack:
        replace = functools.partial(_replace, stack)
        replace(MPI, Wtime=lambda: running().clock(), **classes, **shared, **of_a_program if is_whole_program else {})
        replace(pkl5, Comm=_Pickle5Comm, Intracomm=_Pickle5Comm, **shared)
        replace(MPICommExecutor, __init__=_executor_init)
        replace(process, current=running)
        replace(sys.modules[__name__], _find_world=find_world)
        yield


def _replace(stack: ExitStack, owner: object, **replacements: object) -> None:
    for name, replacement in replacements.items():
        stack.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, replacement)
