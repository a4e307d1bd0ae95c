"""Numbering labels. A vertex's id is its place among the sorted labels, whatever the number of ranks."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.route import Route
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.edges import index_type
from mpi_graphs.kernels import jit

_SAMPLES_PER_RANK = 64


class Numbering(NamedTuple):
    vertex_count: int
    #: The id of each label that this rank asked about.
    ids: np.ndarray
    #: The run of ids that this rank numbered: the first, their labels, and their counts summed over all ranks.
    first: int
    labels: np.ndarray
    counts: list[np.ndarray]


def number_labels(comm: Communicator, labels: np.ndarray, counts: list[np.ndarray]) -> Numbering:
    """Number the labels by a sample sort of each rank's sorted, distinct ones, so that no rank holds them all."""
    if comm.size == 1:
        totals = [column.astype(np.int64) for column in counts]
        return Numbering(len(labels), np.arange(len(labels), dtype=index_type(len(labels))), 0, _wide(labels), totals)
    sample = (labels[:: len(labels) // _SAMPLES_PER_RANK + 1], np.result_type(*counts))
    own_samples, count_types = zip(*comm.allgather(sample), strict=True)
    samples = np.sort(np.concatenate(own_samples))
    if not len(samples):
        return Numbering(0, np.empty(0, np.int64), 0, labels, counts)
    labels = labels.astype(samples.dtype, copy=False)  # one rank's may need more bits than another's
    route = route_by_label(comm, samples[np.arange(1, comm.size) * len(samples) // comm.size], labels)
    own, places = _distinct(route.send(labels))
    totals = [np.zeros(len(own), np.int64) for _ in counts]
    for total, column in zip(totals, counts, strict=True):
        _add_at(total, places, route.send(column.astype(np.result_type(*count_types), copy=False)))
    starts = comm.starts(len(own))
    first, vertex_count = int(starts[comm.rank]), int(starts[-1])
    ids = places.astype(index_type(vertex_count), copy=False)
    ids += first
    return Numbering(vertex_count, route.reply(ids), first, _wide(own), totals)


def _distinct(runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct labels in some sorted runs, and each one's place among them."""
    jit.expect(len(runs))
    if runs.dtype != object:
        distinct = Distinct(runs)
        return distinct.values, distinct.places()
    order = np.argsort(runs, kind="stable")  # which merges them
    merged = runs[order]
    is_new = np.ones(len(merged), np.bool_)
    is_new[1:] = merged[1:] != merged[:-1]
    places = np.empty(len(merged), index_type(len(merged)))
    places[order] = np.cumsum(is_new) - 1
    return merged[is_new], places


def _wide(labels: np.ndarray) -> np.ndarray:
    return labels if labels.dtype == object else labels.astype(np.int64, copy=False)


@jit.lean_kernel
def _add_at(totals: np.ndarray, places: np.ndarray, counts: np.ndarray) -> None:
    for i in range(len(places)):
        totals[np.uint64(places[i])] += counts[i]


def route_by_label(comm: Communicator, splitters: np.ndarray, sorted_labels: np.ndarray) -> Route:
    """Return the route that gives rank r the labels from `splitters[r - 1]` on. Ranks past the last get none."""
    cuts = np.full(comm.size + 1, len(sorted_labels))
    cuts[0] = 0
    cuts[1 : len(splitters) + 1] = np.searchsorted(sorted_labels, splitters)
    return comm.route(np.diff(cuts))


def object_array(items: list) -> np.ndarray:
    """Return an array of objects with one element an item, even if the items are tuples."""
    return np.fromiter(items, object, len(items))


def as_text(label: object) -> str:
    """Return a label as files and command lines spell it. Older writers of Parquet store their text as bytes."""
    return label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)
