"""mpi4py's ways to give a buffer, as plain bytes."""

import random
from typing import Any, NamedTuple

import numpy as np
from mpi4py.util.dtlib import from_numpy_dtype

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.wire import BufferSpec
from mpi_graphs.errors import InputError


class Spec(NamedTuple):
    data: np.ndarray
    item_bytes: int
    #: Each is None, a number, or one for each rank.
    counts: Any
    displacements: Any


def _parse(spec: BufferSpec) -> Spec:
    """From `array`, or from `[array, counts, displacements, datatype]` with any of the last three left out."""
    array, *details = spec if isinstance(spec, list | tuple) else [spec]
    datatype = _pop_datatype(details)
    if len(details) == 1 and isinstance(details[0], tuple) and len(details[0]) == 2:
        details = list(details[0])
    counts, displacements, *_ = *details, None, None
    data = np.empty(0, np.uint8) if array is None else np.asarray(MPI.buffer(array))
    if datatype is not None:
        item_bytes = datatype.extent
    elif array is not None:
        item_bytes = memoryview(array).itemsize
    else:
        item_bytes = 1
    return Spec(data, item_bytes, counts, displacements)


def _pop_datatype(details: list[Any]) -> MPI.Datatype | None:
    if not details or not isinstance(details[-1], MPI.Datatype | str | None):
        return None
    datatype = details.pop()
    if isinstance(datatype, str):
        datatype = from_numpy_dtype(datatype)
    if datatype is not None and not datatype.is_predefined and not _is_plain(datatype):
        raise InputError("SpinMPI has no datatypes with gaps, or that reorder the data")
    return datatype


def _is_plain(datatype: MPI.Datatype) -> bool:
    """Whether it packs its bytes just as they lie."""
    if not datatype.size == datatype.extent == datatype.true_extent or datatype.lb or datatype.true_lb:
        return False
    sample, packed = random.Random(0).randbytes(datatype.size), bytearray(datatype.size)
    if sample:
        datatype.Pack(sample, packed, 0, MPI.COMM_SELF)
    return packed == sample


def whole(spec: BufferSpec) -> np.ndarray:
    if type(spec) is np.ndarray and spec.flags.c_contiguous and spec.dtype.kind in "biufc":  # the usual case, quickly
        return np.frombuffer(spec, np.uint8)
    data, item_bytes, count, displacement = _parse(spec)
    start = (displacement or 0) * item_bytes
    return data[start:] if count is None else _slice(data, start, count * item_bytes)


def datatype_of(spec: BufferSpec) -> MPI.Datatype | str:
    """Return the type of a buffer's items, or its code."""
    array, *details = spec if isinstance(spec, list | tuple) else [spec]
    if details and isinstance(details[-1], MPI.Datatype | str):
        return details[-1]
    return np.asarray(memoryview(array)).dtype.char


def item_count(spec: BufferSpec) -> int:
    return spec.size if type(spec) is np.ndarray else len(whole(spec)) // _parse(spec).item_bytes


def equal_parts(spec: BufferSpec, ranks: int) -> np.ndarray:
    """A count is for each rank."""
    data, item_bytes, count, displacement = _parse(spec)
    count = len(data) // item_bytes // ranks if count is None else count
    return _slice(data, (displacement or 0) * item_bytes, count * item_bytes * ranks)


def parts(spec: BufferSpec, ranks: int) -> list[np.ndarray]:
    data, item_bytes, counts, displacements = _parse(spec)
    if counts is None:
        each, more = divmod(len(data) // item_bytes, ranks)
        counts = each + (np.arange(ranks) < more)
    counts = np.broadcast_to(counts, ranks).astype(np.int64)
    if displacements is None:
        displacements = np.cumsum(counts) - counts
    elif np.ndim(displacements) == 0:
        displacements = displacements * np.arange(ranks)
    spans = zip(displacements, counts, strict=True)
    return [_slice(data, int(first) * item_bytes, int(count) * item_bytes) for first, count in spans]


def _slice(data: np.ndarray, start: int, size: int) -> np.ndarray:
    if start < 0 or size < 0 or (size and start + size > len(data)):
        raise InputError(f"{size} bytes from byte {start} on do not lie within a buffer of {len(data)}")
    return data[start : start + size]
