"""The board's chips, rings and managers, and the cores that a job's ranks take."""

from collections import Counter
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.hardware.kind import check_size
from mpi_graphs.hardware.spinnaker.protocol import LEVELS
from mpi_graphs.hardware.values import Platform
from mpi_graphs.messages.message import join, option

BOARD_MANAGER = 0


class Chip(NamedTuple):
    x: int
    y: int

    @property
    def ring(self) -> int:
        return max(self)

    def hops_to(self, other: "Chip") -> int:
        """Count the links to another chip, along both axes and the north-east diagonal. One board does not wrap."""
        east, north = other.x - self.x, other.y - self.y
        return max(abs(east), abs(north), abs(east - north))


_hops = lru_cache(1 << 12)(Chip.hops_to)


def board_chips(platform: Platform) -> list[Chip]:
    """Return the board's chips ring by ring, each ring's manager first."""
    side = range(platform["side_chips"])
    low, high = -platform["max_y_minus_x"], platform["max_x_minus_y"]
    chips = [Chip(x, y) for x in side for y in side if low <= x - y <= high]
    return sorted(chips, key=lambda chip: (chip.ring, abs(chip.x - chip.y), chip))


def capacity(platform: Platform, rings: int | None = None, cores: int | None = None) -> int:
    """The ranks that fill a context. What is left open is as large as it can be."""
    Context(platform, 1, rings, cores)  # refuses one that the board lacks
    chips = [chip for chip in board_chips(platform) if rings is None or chip.ring <= rings]
    return len(chips) * int(cores or platform["cores_per_chip"])


class Context:
    """Where `size` ranks sit. Lists are indexed by rank; ranks go by (x, y), then by core."""

    def __init__(self, platform: Platform, size: int, rings: int | None = None, cores: int | None = None) -> None:
        chips = board_chips(platform)
        #: The links that SpinMPI's multicast takes: it floods the whole board, whatever the context.
        self.multicast_hops = len(chips) - 1
        rings, cores = _choose(platform, chips, size, rings, cores)
        chips = [chip for chip in chips if chip.ring <= rings]
        places = sorted((chips[dealt % len(chips)], dealt // len(chips) + 1) for dealt in range(size))
        self.size = size
        self.chip = [chip for chip, _ in places]
        self.core = [core for _, core in places]
        self.cores_on = Counter(self.chip)
        self.rings = max(chip.ring for chip in self.cores_on)
        self.cores = max(self.core)
        self.is_exact = size == len(chips) * cores

        first_rank = {chip: rank for rank, (chip, core) in enumerate(places) if core == 1}
        self.chip_manager = [first_rank[chip] for chip in self.chip]
        self.ring_manager = [first_rank[Chip(chip.ring, chip.ring)] for chip in self.chip]

    def describe(self) -> dict[str, Any]:
        size = {"rings": self.rings, "cores": self.cores, "chips": len(self.cores_on), "workers": self.size}
        return {**size, "exact": self.is_exact}

    def hops(self, sender: int, receiver: int) -> int:
        return _hops(self.chip[sender], self.chip[receiver])

    @cached_property
    def chip_hops(self) -> np.ndarray:
        """The hops between each two chips in use. `chip_number` has each rank's place among them."""
        return np.array([[chip.hops_to(other) for other in self.cores_on] for chip in self.cores_on])

    @cached_property
    def chip_number(self) -> np.ndarray:
        return np.cumsum(np.array(self.core) == 1) - 1

    @cached_property
    def reports_to(self) -> list[tuple[int, int] | None]:
        """The level and the manager of the one sync message that each rank sends in a barrier."""
        managers = zip(self.chip_manager, self.ring_manager, [BOARD_MANAGER] * self.size, strict=True)
        return [
            next((step for step in zip(LEVELS, upwards, strict=True) if step[1] != rank), None)
            for rank, upwards in enumerate(managers)
        ]

    @cached_property
    def reporters(self) -> list[dict[int, list[int]]]:
        """For each rank: the levels at which it is a manager, from the lowest, each with the ranks that it hears."""
        heard: list[dict[int, list[int]]] = [{} for _ in range(self.size)]
        for (level, manager), rank in sorted((step, rank) for rank, step in enumerate(self.reports_to) if step):
            heard[manager].setdefault(level, []).append(rank)
        return heard


def _choose(platform: Platform, chips: list[Chip], size: int, rings: int | None, cores: int | None) -> tuple[int, int]:
    """Choose the rings and cores: an exact context if any, then the fewest cores a chip, then the fewest rings."""
    outermost, most_cores = chips[-1].ring, platform["cores_per_chip"]
    if size < 1:
        raise InputError(f"a context has 1 or more ranks, not {size}")
    check_size("rings", rings, range(outermost + 1), platform)
    check_size("cores", cores, range(1, most_cores + 1), platform)
    chips_up_to = {chip.ring: count for count, chip in enumerate(chips, 1)}
    held_by = {
        (last_ring, per_chip): per_chip * chips_up_to[last_ring]
        for last_ring in (range(outermost + 1) if rings is None else [rings])
        for per_chip in (range(1, most_cores + 1) if cores is None else [cores])
    }
    roomy = [context for context, held in held_by.items() if held >= size]
    if not roomy:
        limits = [option(name, n) for name, n in (("rings", rings), ("cores", cores)) if n is not None]
        raise CapacityError(
            join(" ", [platform.name, *limits]) + f" holds at most {max(held_by.values())} ranks, not {size}"
        )
    return min(roomy, key=lambda context: (held_by[context] != size, context[1], context[0]))
