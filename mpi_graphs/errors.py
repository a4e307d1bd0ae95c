"""The errors that the library raises, and its warning."""

import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mpi_graphs.messages.message import Message, for_the_caller
from mpi_graphs.messages.printable import printable

_changing_filters = threading.RLock()


class MpiGraphsError(Exception):
    """The base of all our errors. A collective call raises the same one on every rank."""

    exit_status = 1
    #: When several ranks fail at once, the lowest position is reported: the first bad line of a file, say.
    position = 0
    #: Lines that go before the message, such as the traceback of a user's program.
    details = ""

    @property
    def message(self) -> str:
        """The text with its references to options. As a string it has their flags, whoever the caller is."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], str) else Exception.__str__(self)

    def __str__(self) -> str:
        return "\n".join(map(printable, for_the_caller(self.message).split("\n")))


class InputError(MpiGraphsError, ValueError):
    """A file, an option or a platform value is wrong.

    For `result[label]` it is a `KeyError` too, and for an unknown keyword a `TypeError`.
    """

    exit_status = 2


class EmptyGraph(InputError):
    """A source has no vertex."""


class UnknownLabel(InputError, KeyError):
    """A result has no such vertex."""


class UnknownKeyword(InputError, TypeError):
    """A function has no such keyword argument."""


class CapacityError(InputError):
    """An `InputError`: the job exceeds a limit of the machine that it is to run on."""


class OutputError(MpiGraphsError):
    """A file could not be written. Any earlier file of that name is unharmed."""


class ConvergenceError(MpiGraphsError):
    """The iteration limit came before the tolerance. It has `iterations`, `residual` and `tolerance`."""

    def __init__(self, iterations: int, residual: float, tolerance: float) -> None:
        super().__init__(iterations, residual, tolerance)
        self.iterations, self.residual, self.tolerance = iterations, residual, tolerance

    @property
    def message(self) -> str:
        return (
            f"no convergence after {self.iterations} iterations: the residual is {self.residual:.3g} and the "
            f"tolerance {self.tolerance:.3g}; " + Message("raise {tolerance} or {max_iterations}")
        )


class ProgramError(MpiGraphsError):
    """A user's program could not be compiled, raised an exception, or cannot go on."""


class VerificationError(MpiGraphsError):
    """A result disagrees with the independent check."""


class Stopped(MpiGraphsError):
    """A job was asked to stop, and has saved its checkpoint."""

    exit_status = 75  # EX_TEMPFAIL: try again


class LaunchError(MpiGraphsError):
    """Ranks could not be started, or ended with no answer."""


class MpiGraphsWarning(UserWarning):
    """A note that the caller should see: a guess about the input, or a limit of the answer."""


def warn_of(notes: Iterable[str]) -> None:
    """Issue each note as a warning, at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("mpi_graphs", "networkx"):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(printable(for_the_caller(note)), MpiGraphsWarning, stacklevel=level)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Ignore the warnings of the libraries that read files. The filters are the process's, so threads take turns."""
    with _changing_filters, warnings.catch_warnings():
        for category in (UserWarning, DeprecationWarning, SyntaxWarning):
            warnings.filterwarnings("ignore", category=category, module=r"openpyxl|numpy|mpi_graphs\.formats|<unknown>")
        yield
