"""Progress on stderr, for work that turns out to be long: a bar on a terminal, and elsewhere a few plain lines."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from mpi_graphs.progress import Advance

QUIET_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 600.0


def progress_bar(description: str, total: int | None) -> AbstractContextManager[Advance]:
    """Show a bar on a terminal, else lines. Under mpirun stderr is never one, and nothing tells where it is sent."""
    return _bar(description, total) if sys.stderr and sys.stderr.isatty() else _lines(description, total)


@contextmanager
def immediate_bar(description: str, total: int | None) -> Iterator[Advance]:
    """Show a bar at once, in a notebook too, for a caller who has asked for progress."""
    from tqdm import tqdm

    with tqdm(desc=description, total=total, unit_scale=(total or 0) >= 10_000, leave=False) as bar:
        yield bar.update


@contextmanager
def _lines(description: str, total: int | None) -> Iterator[Advance]:
    """Print a line of progress each time that the wait has doubled, or after the longest silence allowed."""
    started, done, next_line = time.monotonic(), 0, QUIET_SECONDS

    def advance(amount: int) -> None:
        nonlocal done, next_line
        done += amount
        if (elapsed := time.monotonic() - started) > next_line and sys.stderr:
            next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            count = f"{done:,} of {total:,}" if total else f"{done:,}"
            with suppress(OSError):
                print(f"{description}: {count} after {elapsed:.0f} s", file=sys.stderr, flush=True)

    yield advance


@contextmanager
def _bar(description: str, total: int | None) -> Iterator[Advance]:
    started, done, bar = time.monotonic(), 0, None

    def advance(amount: int) -> None:
        nonlocal done, bar
        done += amount
        if bar is not None:
            bar.update(amount)
        elif time.monotonic() - started > QUIET_SECONDS:
            from tqdm import tqdm

            scaled = total is not None and total >= 10_000
            bar = tqdm(desc=description, total=total, initial=done, unit_scale=scaled, leave=False, mininterval=0.5)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
