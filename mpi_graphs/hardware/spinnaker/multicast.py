"""Multicast trees: the links and routers that a packet loads on its way to a set of cores."""

import functools
from typing import NamedTuple

import numpy as np

from mpi_graphs.hardware.spinnaker.context import Chip, Context

#: From one chip to its neighbour.
Link = tuple[Chip, Chip]


class Trees(NamedTuple):
    """The multicast tree of each routing key: the links that it takes, and whether it passes each chip's router."""

    links: np.ndarray
    routers: np.ndarray
    #: The columns of `links`.
    names: list[Link]

    def loads(self, packets: np.ndarray) -> dict[Link, int]:
        """Return each link's packets, given each key's."""
        return dict(zip(self.names, (packets @ self.links).tolist(), strict=True))

    @property
    def hops(self) -> np.ndarray:
        return self.links.sum(axis=1)


def trees(context: Context, senders: np.ndarray, keys: np.ndarray, receivers: np.ndarray) -> Trees:
    """Build each key's tree: the union of the paths that go diagonally first, and then straight. Key k comes from the
    rank `senders[k]`; `keys[i]` goes to the rank `receivers[i]`."""
    chips, chip_of = list(context.cores_on), context.chip_number
    wanted = np.zeros((len(senders), len(chips)), np.float32)
    wanted[keys, chip_of[receivers]] = 1
    paths = [[path_between(source, target) for target in chips] for source in chips]
    links = list(dict.fromkeys(link for row in paths for path in row for link in path))
    number = {link: index for index, link in enumerate(links)}
    used = np.zeros((len(senders), len(links)), np.bool_)
    for source, row in enumerate(paths):
        taken = np.zeros((len(chips), len(links)), np.float32)
        for target, path in enumerate(row):
            taken[target, [number[link] for link in path]] = 1
        own = chip_of[senders] == source
        used[own] = wanted[own] @ taken > 0
    passed = list(dict.fromkeys([*chips, *(end for _, end in links)]))
    arrives = np.array([[end == chip for chip in passed] for _, end in links], np.float32).reshape(
        len(links), len(passed)
    )
    routers = used @ arrives > 0
    routers[np.arange(len(senders)), chip_of[senders]] |= wanted.any(axis=1)
    return Trees(used, routers, links)


@functools.lru_cache(1 << 15)
def path_between(source: Chip, target: Chip) -> list[Link]:
    """Return the links that a packet takes: diagonally first, and then straight."""
    path = []
    while source != target:
        east, north = ((gap > 0) - (gap < 0) for gap in (target.x - source.x, target.y - source.y))
        step = Chip(source.x + east, source.y + (0 if east == -north else north))  # there is no link to the north-west
        path.append((source, step))
        source = step
    return path
