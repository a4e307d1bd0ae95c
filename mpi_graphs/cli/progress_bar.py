"""A progress bar on stderr, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mpi_graphs.progress import Advance

QUIET_SECONDS = 2.0


@contextmanager
def progress_bar(description: str, total: int | None) -> Iterator[Advance]:
    """Under mpirun stderr is never a terminal, so the bar cannot depend on that."""
    started, done, bar = time.monotonic(), 0, None

    def advance(amount: int) -> None:
        nonlocal done, bar
        done += amount
        if bar is not None:
            bar.update(amount)
        elif time.monotonic() - started > QUIET_SECONDS and sys.stderr:
            from tqdm import tqdm

            scaled = total is not None and total >= 10_000
            bar = tqdm(desc=description, total=total, initial=done, unit_scale=scaled, leave=False, mininterval=0.5)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
