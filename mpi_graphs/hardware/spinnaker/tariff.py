"""What collective calls cost each core, given when each enters them. A loop's calls are worked out only once."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

from mpi_graphs.hardware.spinnaker.board import KEYS, Board
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import Costs

#: A method of `Board`, and its arguments.
Step = tuple[Hashable, ...]
#: What to add to a core's books, its clock included.
Amounts = list[tuple[str, int]]


class Tariff:
    def __init__(self, costs: Costs, context: Context) -> None:
        self._costs, self._context = costs, context
        self._settle = functools.lru_cache(64)(self._work_out)

    def settle(self, clocks: Sequence[int], steps: tuple[Step, ...]) -> list[Amounts]:
        """Return what these steps add to each core's books. Only the differences between the clocks matter."""
        earliest = min(clocks)
        return self._settle(tuple([clock - earliest for clock in clocks]), steps)

    @functools.cached_property
    def _board(self) -> Board:
        return Board(self._costs, self._context)

    def _work_out(self, clocks: tuple[int, ...], steps: tuple[Any, ...]) -> list[Amounts]:
        board = self._board
        board.restart(clocks)
        for name, *arguments in steps:
            getattr(board, name)(*arguments)
        board.clock -= clocks
        return [[entry for entry in zip(KEYS, row, strict=True) if entry[1]] for row in board.table.T.tolist()]
