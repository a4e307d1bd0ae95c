"""Measurements of the host: wall-clock time and memory. No modelled figure uses them."""

import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mpi_graphs.hardware import timeline
from mpi_graphs.kernels import jit


class Stopwatch:
    """Adds up this rank's seconds under names: `with stopwatch("read"): ...`"""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        #: The part of each that went into loading and compiling kernels.
        self.jit_seconds: defaultdict[str, float] = defaultdict(float)

    def add(self, other: "Stopwatch") -> None:
        for name, seconds in other.seconds.items():
            self.seconds[name] += seconds
            self.jit_seconds[name] += other.jit_seconds[name]

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        start, jit_before = time.perf_counter(), jit.seconds()
        yield
        self.jit_seconds[name] += jit.seconds() - jit_before
        stop = time.perf_counter()
        self.seconds[name] += stop - start
        if timeline.current:
            timeline.current.add_measured(name, start, stop)


def peak_bytes() -> int:
    """The most memory that this process has had resident."""
    # Preferred, because getrusage also counts what the parent held before exec.
    with suppress(OSError), open("/proc/self/status") as status:
        for line in status:
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
