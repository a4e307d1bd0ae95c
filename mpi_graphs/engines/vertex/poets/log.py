"""What happened when, for reports. It has a fixed size, however long the run, and is the same on all ranks."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.hardware.ledger import Columns
from mpi_graphs.kernels import jit

_SPANS = 256
_MOST_STEPS = 4096
#: The places in `Log.so_far`.
_SPAN_CYCLES, _HEAD, _TAIL = range(3)


class Log(NamedTuple):
    #: For each span of time: the messages received that brought news, and those that did not.
    traffic: np.ndarray
    so_far: np.ndarray
    #: For each of the first steps: when its barrier ended, the cycles of all barriers until then, and its slowest FPGA.
    barriers: np.ndarray


def empty_log(window: int) -> Log:
    return Log(np.zeros((_SPANS, 2), np.int64), np.array([window, 0, 0]), np.zeros((_MOST_STEPS, 3), np.int64))


@jit.helper
def log_traffic(log: Log, now: int, head: int, tail: int) -> None:
    """Add the messages received since the last call to the span of `now`. `head` and `tail` are the run's totals."""
    while now >= _SPANS * log.so_far[_SPAN_CYCLES]:
        _double_the_spans(log)
    span = now // log.so_far[_SPAN_CYCLES]
    log.traffic[span, 0] += head - log.so_far[_HEAD]
    log.traffic[span, 1] += tail - log.so_far[_TAIL]
    log.so_far[_HEAD], log.so_far[_TAIL] = head, tail


@jit.helper
def _double_the_spans(log: Log) -> None:
    log.so_far[_SPAN_CYCLES] *= 2
    for span in range(1, _SPANS):
        for kind in range(2):
            messages, log.traffic[span, kind] = log.traffic[span, kind], 0
            log.traffic[span // 2, kind] += messages


@jit.helper
def log_barrier(log: Log, step: int, ended_at: int, all_cycles: int, slowest: int) -> None:
    if step < _MOST_STEPS:
        log.barriers[step, 0], log.barriers[step, 1], log.barriers[step, 2] = ended_at, all_cycles, slowest


def traffic_table(log: Log, end: int, hertz: float) -> Columns:
    """Return the messages received in each span of time. The last span takes in the rest of the run."""
    cycles = log.so_far[_SPAN_CYCLES]
    count = min(-(-end // cycles), _SPANS)
    edges = np.append(np.arange(count) * cycles, end) / hertz
    head, tail = log.traffic[:count].T.copy()
    return {"start_seconds": edges[:-1], "stop_seconds": edges[1:], "head_messages": head, "tail_messages": tail}


def steps_table(log: Log, steps: int, end: int, hertz: float) -> Columns:
    """Return each step's working and barrier time. The last barrier is cut short, as the run ends at its release."""
    ended_at, all_cycles, slowest = log.barriers[: steps + 1].T
    barrier = np.diff(all_cycles, prepend=0) - np.maximum(ended_at - end, 0)
    whole = np.diff(np.minimum(ended_at, end), prepend=0)
    return {"working_seconds": (whole - barrier) / hertz, "barrier_seconds": barrier / hertz, "slowest_fpga": slowest}
