"""Numbering labels. A vertex's id is its place among the sorted labels, whatever the number of ranks."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator, Route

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
        return Numbering(len(labels), np.arange(len(labels)), 0, labels, counts)
    samples = np.sort(np.concatenate(comm.allgather(labels[:: len(labels) // _SAMPLES_PER_RANK + 1])))
    if not len(samples):
        return Numbering(0, np.empty(0, np.int64), 0, labels, counts)
    route = route_by_label(comm, samples[np.arange(1, comm.size) * len(samples) // comm.size], labels)
    arrived = route.send(labels)
    order = np.argsort(arrived, kind="stable")  # merges the sorted runs
    arrived = arrived[order]
    is_new = np.ones(len(arrived), np.bool_)
    is_new[1:] = arrived[1:] != arrived[:-1]
    places = np.empty(len(arrived), np.int64)
    places[order] = np.cumsum(is_new) - 1
    own = arrived[is_new]
    starts = comm.starts(len(own))
    first = int(starts[comm.rank])
    totals = [np.bincount(places, route.send(column), len(own)).astype(np.int64) for column in counts]
    return Numbering(int(starts[-1]), route.reply(first + places), first, own, totals)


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
