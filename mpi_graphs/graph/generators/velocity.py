"""A seismic velocity model as a grid of travel times (Rafiev et al. 2022, section 2.2)."""

import itertools
from typing import Any

import numpy as np

from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.graph.csr import CSR
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.partition import cut_loads
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message


def travel_time_grid(
    comm: Communicator, name: str, velocities: Any, spacing: np.typing.ArrayLike | None, neighbors: int
) -> Graph:
    """Build the grid of travel times. `velocities` slices like a 3D array; a rank reads only the planes it needs.

    A point's label is its index in C order. An edge takes its length times the mean slowness of its two ends.
    """
    shape = tuple(velocities.shape)
    if len(shape) != 3 or not min(shape) or velocities.dtype.kind not in "iuf":
        raise InputError(
            f"{name}: a velocity model is a 3D array of numbers, and this is {shape} of {velocities.dtype}"
        )
    gaps = np.array(np.nan if spacing is None else spacing, float).reshape(-1)
    if len(gaps) not in (1, 3) or not ((gaps > 0) & (gaps < np.inf)).all():
        raise InputError(Message("{}: give the grid's {spacing}, as one length above 0 or as one for each axis", name))
    if neighbors not in (6, 26):
        raise InputError(Message("{neighbors} must be 6 or 26, not {}", neighbors))
    count, plane = shape[0] * shape[1] * shape[2], shape[1] * shape[2]
    require_memory(comm, count * (32 + 12 * neighbors), name)
    steps = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])
    steps = steps[np.abs(steps).sum(axis=1) <= (1 if neighbors == 6 else 3)]

    bounds = cut_loads(count, comm.size)
    first, stop = bounds[comm.rank : comm.rank + 2].tolist()
    low, high = max(first // plane - 1, 0), min(-(-stop // plane) + 1, shape[0])
    with comm.together():
        slab = np.ascontiguousarray(velocities[low:high], np.float64)
        if len(bad := np.flatnonzero(~((slab > 0) & (slab < np.inf)))):
            point = tuple(int(index) for index in np.unravel_index(low * plane + bad[0], shape))
            raise InputError(f"{name}: the velocity {slab.flat[bad[0]]} at {point} is not a finite number above 0")
        most = (stop - first) * neighbors
        offsets = np.zeros(stop - first + 1, np.int64)
        targets = np.empty(most, index_type(count))
        times = np.empty(most)
        jit.expect(4 * most)
        lengths = np.linalg.norm(steps * gaps, axis=1)
        _join_neighbours(1 / slab, low, shape[0], first, steps, lengths, offsets, targets, times)
    graph = Graph(comm, bounds, np.arange(first, stop), CSR(offsets, targets[: offsets[-1]], times[: offsets[-1]]))
    graph.name, graph.undirected, graph.shape = name, True, shape
    graph.reading = {"grid": " x ".join(map(str, shape)), "spacing": ", ".join(f"{gap:g}" for gap in gaps)}
    return graph


@jit.lean_kernel
def _join_neighbours(
    slowness: np.ndarray,
    low: int,
    planes: int,
    first: int,
    steps: np.ndarray,
    lengths: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    times: np.ndarray,
) -> None:
    edge, (_, rows, columns) = 0, slowness.shape
    for own in range(len(offsets) - 1):
        i = (first + own) // (rows * columns)
        j = (first + own) // columns % rows
        k = (first + own) % columns
        for step in range(len(steps)):
            a = i + steps[step, 0]
            b = j + steps[step, 1]
            c = k + steps[step, 2]
            if 0 <= a < planes and 0 <= b < rows and 0 <= c < columns:
                targets[edge] = (a * rows + b) * columns + c
                times[edge] = lengths[step] * (slowness[i - low, j, k] + slowness[a - low, b, c]) / 2
                edge += 1
        offsets[own + 1] = edge
