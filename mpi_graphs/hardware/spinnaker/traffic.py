"""Who sends how many data packets to whom, and the load that they put on each link."""

import functools
from collections import Counter
from collections.abc import Mapping

import numpy as np

from mpi_graphs.hardware.ledger import Columns
from mpi_graphs.hardware.spinnaker.context import Chip, Context, board_chips
from mpi_graphs.hardware.spinnaker.multicast import Link, path_between
from mpi_graphs.hardware.values import Platform

#: The receiver of a broadcast, which floods the whole board.
EVERY_CORE = -1


def traffic_tables(
    platform: Platform, pairs: np.ndarray, loads: Mapping[Link, int], seconds: float
) -> dict[str, Columns]:
    """Return a run's tables `pairs` and `links`. `pairs` has rows of a sender, a receiver and their packets."""
    pairs = pairs[pairs[:, 2] > 0]
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]
    firsts = np.flatnonzero(np.diff(pairs[:, :2], axis=0, prepend=-2).any(axis=1))
    (senders, receivers), packets = pairs[firsts, :2].T, np.add.reduceat(pairs[:, 2], firsts)
    used = sorted(link for link, load in loads.items() if load)
    ends, carried = np.array(used, np.int64).reshape(-1, 4).T, np.array([loads[link] for link in used], np.int64)
    links = dict(zip(("from_x", "from_y", "to_x", "to_y"), ends, strict=True))
    shares = carried / (platform["link_packets_per_s"] * (seconds or 1))
    return {
        "pairs": {"from": senders, "to": receivers, "packets": packets},
        "links": links | {"packets": carried, "busy_share": shares},
    }


def link_loads(platform: Platform, context: Context, pairs: np.ndarray) -> Counter[Link]:
    """Return each link's packets, where each row of `pairs` takes a path of its own, or floods the board."""
    chips, board = list(context.cores_on), tuple(board_chips(platform))
    # The last column is for every core.
    between = np.zeros((len(chips), len(chips) + 1), np.int64)
    chip_of = np.append(context.chip_number, len(chips))
    np.add.at(between, (chip_of[pairs[:, 0]], chip_of[pairs[:, 1]]), pairs[:, 2])
    loads: Counter[Link] = Counter()
    for source, target in np.argwhere(between).tolist():
        route = _flood(chips[source], board) if target == len(chips) else path_between(chips[source], chips[target])
        loads.update(dict.fromkeys(route, int(between[source, target])))
    return loads


@functools.lru_cache(1 << 10)
def _flood(source: Chip, board: tuple[Chip, ...]) -> list[Link]:
    """Return a tree that reaches every chip: the last link of the path to each."""
    return [path_between(source, chip)[-1] for chip in board if chip != source]
