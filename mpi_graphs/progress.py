"""How long work reports its progress. Nothing is shown until a caller or the command line installs a display."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from mpi_graphs.messages.printable import printable

Advance = Callable[[int], None]
Display = Callable[[str, int | None], AbstractContextManager[Advance]]


@contextmanager
def _silent(description: str, total: int | None) -> Iterator[Advance]:
    yield lambda amount: None


#: Each thread has its own.
_display = ContextVar[Display]("display", default=_silent)


def show_with(display: Display) -> None:
    _display.set(display)


@contextmanager
def shown_with(display: Display) -> Iterator[None]:
    before = _display.set(display)
    try:
        yield
    finally:
        _display.reset(before)


def hidden() -> AbstractContextManager[None]:
    """Hide progress within a block, for the parts of work that has a display of its own."""
    return shown_with(_silent)


def track(description: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """A context whose value is called with each amount of work done."""
    return _display.get()(printable(description), total)
