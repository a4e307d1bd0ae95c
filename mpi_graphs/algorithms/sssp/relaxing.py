"""A thread's part in a round of delta-stepping. An entry is *stale* once its slot has a shorter length."""

import numpy as np

from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch, prefetch_to_write, write_min

#: In a round, a thread goes on with at most this many of the vertices that it has improved.
MOST_FOLLOWED = 1 << 15
#: The offers that are gathered before any is compared, so that their cache misses overlap.
BATCH = 256


@jit.lean_kernel
def fill_band(
    offers: np.ndarray, lengths: np.ndarray, pending: np.ndarray, count: int, limit: float, band: np.ndarray
) -> tuple[int, int, float]:
    """Accept these offers, and move the entries within `limit` to the band.

    Return their number, that of the others, and the least length among those.
    """
    for first in range(0, len(offers), BATCH):
        batch = offers[first : first + BATCH]
        for i in range(_keep_shorter(batch, len(batch), lengths)):
            if write_min(lengths, np.uint64(batch[i]["slot"]), batch[i]["length"]):
                pending[np.uint64(count)] = batch[i]
                count += 1
    near = far = 0
    for i in range(count):
        entry_slot, length = pending[i]["slot"], pending[i]["length"]
        is_near = length <= limit
        band[np.uint64(near)]["slot"], band[np.uint64(near)]["length"] = entry_slot, length
        pending[np.uint64(far)]["slot"], pending[np.uint64(far)]["length"] = entry_slot, length
        near, far = near + int(is_near), far + int(not is_near)
    least = pending[0]["length"]
    for i in range(far):
        least = min(least, pending[i]["length"])
    return near, far, np.float64(least) if far else np.inf


@jit.lean_kernel
def relax_band(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    own_start: int,
    own_stop: int,
    lengths: np.ndarray,
    flags: np.ndarray,
    pending: np.ndarray,
    count: int,
    band: np.ndarray,
    tail: int,
    batch: np.ndarray,
    ghosts: np.ndarray,
    limit: float,
    most_wasted: int,
) -> tuple[int, int, int, float, int, int]:
    """Relax the edges of the band's entries, of which there are `tail` at first.

    Return the number of pending entries, the room that is lacking for more, the number of improved ghosts, the least
    length among all that are new, and the edges relaxed for the first time and again.
    """
    band_end, nearest = tail + MOST_FOLLOWED, np.inf
    head = edge = stop = lacking = ghost_count = done = wasted = 0
    length = lengths.dtype.type(0)
    while True:
        offered = 0
        while offered < len(batch):  # gather the offers of the band's next vertices
            if edge == stop:
                if head == tail or wasted > most_wasted:
                    break
                _fetch_ahead(offsets, targets, weights, own_start, lengths, flags, band, head, tail)
                slot, length = np.int64(band[head]["slot"]), band[head]["length"]
                if length > lengths[np.uint64(slot)]:  # stale
                    head += 1
                    continue
                first, degree = offsets[slot - own_start], offsets[slot - own_start + 1] - offsets[slot - own_start]
                if count + tail - head + offered + degree > len(pending):
                    lacking = degree
                    break
                wasted += degree * int(flags[slot])
                done += degree * int(not flags[slot])
                head, edge, stop, flags[slot] = head + 1, first, first + degree, True
            while edge < stop and offered < len(batch):
                target = targets[np.uint64(edge)]
                prefetch(lengths, target)
                batch[np.uint64(offered)]["slot"] = target
                batch[np.uint64(offered)]["length"] = length + (1 if weights is None else weights[np.uint64(edge)])
                offered, edge = offered + 1, edge + 1
        if not offered:
            break
        for i in range(_keep_shorter(batch, offered, lengths)):
            target, offer = np.uint64(batch[i]["slot"]), batch[i]["length"]
            if not write_min(lengths, target, offer):
                continue
            is_own = own_start <= np.int64(target) < own_stop
            if is_own and offer <= limit and tail < band_end:
                band[tail] = batch[i]
                tail += 1
                continue
            nearest = min(nearest, np.float64(offer))
            if is_own:
                pending[count] = batch[i]
                count += 1
            elif not flags[target]:
                flags[target], ghosts[ghost_count] = True, target
                ghost_count += 1
    for place in range(head, tail):  # what the round had no time for
        pending[count], nearest = band[place], min(nearest, np.float64(band[place]["length"]))
        count += 1
    return count, lacking, ghost_count, nearest, done, wasted


@jit.helper
def _keep_shorter(batch: np.ndarray, count: int, lengths: np.ndarray) -> int:
    """Move the offers that would improve a length to the front, with no branch to mispredict. Return their number."""
    kept = 0
    for i in range(count):
        slot, length = batch[i]["slot"], batch[i]["length"]
        batch[np.uint64(kept)]["slot"], batch[np.uint64(kept)]["length"] = slot, length
        kept += int(length < lengths[np.uint64(slot)])
    for i in range(kept):
        prefetch_to_write(lengths, batch[i]["slot"])
    return kept


@jit.helper
def _fetch_ahead(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    own_start: int,
    lengths: np.ndarray,
    flags: np.ndarray,
    band: np.ndarray,
    head: int,
    tail: int,
) -> None:
    if head + 24 >= tail:
        return
    late, soon = band[head + 24]["slot"], band[head + 12]["slot"]
    prefetch(offsets, late - own_start)
    prefetch(lengths, late)
    prefetch(flags, late)
    if band[head + 12]["length"] == lengths[np.uint64(soon)]:
        first = offsets[soon - own_start]
        last = offsets[soon - own_start + 1] - 1
        prefetch(targets, first)
        prefetch(targets, last)
        if weights is not None:
            prefetch(weights, first)
            prefetch(weights, last)
