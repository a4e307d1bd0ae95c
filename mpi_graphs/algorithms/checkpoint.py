"""Saving a long job's state, so that the same job can go on from there, on any number of ranks."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError, Stopped
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.formats.stored.checkpoint_file import read_job_and_state, read_state, read_values, write_checkpoint
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.fingerprint import graph_fingerprint
from mpi_graphs.messages.message import Message

_NO_VALUES = np.empty(0)
#: Set it on any rank, from any thread: a job with a checkpoint then saves as soon as it can, and raises `Stopped`.
stop_request = threading.Event()


@dataclass(frozen=True)
class Checkpoint:
    """Where a job is saved, and how often. Wherever one is taken, a path alone will do.

    `stop_request.set()`, of the same module, saves and stops a job in this process.
    """

    path: str | PathLike[str]
    every_seconds: float = 600

    def __post_init__(self) -> None:
        if not self.every_seconds >= 0:
            raise InputError(Message("{every_seconds} must be 0 or more seconds, not {}", self.every_seconds))


CheckpointSource = Checkpoint | str | PathLike[str] | None


def describe_job(name: str, graph: Graph, weights: np.ndarray | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """All that decides a job's answer. Collective."""
    return {"algorithm": name, **options, "graph": graph_fingerprint(graph, weights)}


def saved_method(checkpoint: CheckpointSource) -> str | None:
    """Return the method of the job that this checkpoint holds, if it holds one yet."""
    path = checkpoint.path if isinstance(checkpoint, Checkpoint) else checkpoint
    return read_job_and_state(Path(path))[0].get("method") if path and Path(path).is_file() else None


class Saver:
    """One job's checkpoint. All calls are collective."""

    def __init__(self, checkpoint: Checkpoint | str | PathLike[str], graph: Graph, job: Mapping[str, Any]) -> None:
        checkpoint = checkpoint if isinstance(checkpoint, Checkpoint) else Checkpoint(checkpoint)
        self.path, self._every, self._graph, self._job = Path(checkpoint.path), checkpoint.every_seconds, graph, job
        #: What the last save gave as its state, or None for a new job.
        self.state: Any = graph.comm.bcast(self._earlier_state)
        self.notes: list[str] = []
        self._saved_at = time.monotonic()

    def _earlier_state(self) -> Any:
        check_output(self.path)
        return read_state(self.path, self._job) if self.path.exists() else None

    def restore(self, values: np.ndarray, first_row: int | None = None) -> None:
        """Fill `values` with the saved ones from this row on: by default those of this rank's vertices."""
        with self._graph.comm.together():
            read_values(self.path, self._graph.first_id if first_row is None else first_row, values)

    def wants_to_save(self) -> bool:
        """Tell whether this rank would save now. Not collective."""
        return stop_request.is_set() or time.monotonic() - self._saved_at >= self._every

    def is_due(self) -> bool:
        return self._graph.comm.any(self.wants_to_save())

    def save(self, state: object, values: np.ndarray = _NO_VALUES, is_last: bool = False) -> None:
        write_checkpoint(self._graph.comm, self.path, self._job, state, values)
        self._saved_at = time.monotonic()
        if self._graph.comm.any(stop_request.is_set()):
            stop_request.clear()
            if not is_last:
                raise Stopped(f"stopped on request, and saved to {self.path}; run the same command to go on")
