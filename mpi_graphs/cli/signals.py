"""Acting at once on Ctrl-C, on SIGTERM, and on SIGUSR1, which is how Slurm warns of the time limit.

Python runs a signal's handler only when the main thread is back from MPI or from a kernel, which may be never. So a
thread of its own waits for the signal.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WATCHED = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


@contextmanager
def watching_signals(act: Callable[[int], None]) -> Iterator[None]:
    """Call `act` with the number of each watched signal that arrives within the block, on another thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reading, writing = os.pipe()
    os.set_blocking(writing, False)

    def watch() -> None:
        while numbers := os.read(reading, 1):
            if numbers[0] in _WATCHED:
                act(numbers[0])
        os.close(reading)

    threading.Thread(target=watch, daemon=True).start()
    earlier_pipe = signal.set_wakeup_fd(writing)
    earlier = {number: signal.signal(number, lambda number, frame: None) for number in _WATCHED}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(earlier_pipe)
        os.close(writing)
