"""What happened when. The ledger holds only totals; spans are kept on request."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

MOST_SPANS = 200_000


class Span(NamedTuple):
    """A named stretch of time, in seconds from the start, on the line of a rank or of an FPGA."""

    line: int
    name: str
    start: float
    stop: float


@dataclass
class Timeline:
    """One rank's spans: on the modelled machine's clock, and on the host's."""

    modelled: list[Span] = field(default_factory=list)
    measured: list[Span] = field(default_factory=list)
    #: Where the present run begins, for a machine that does several in turn.
    origin: float = 0.0

    def add(self, line: int, name: str, start: float, stop: float) -> None:
        if stop > start and len(self.modelled) < MOST_SPANS:
            self.modelled.append(Span(line, name, self.origin + start, self.origin + stop))

    def add_measured(self, name: str, start: float, stop: float) -> None:
        if len(self.measured) < MOST_SPANS:
            self.measured.append(Span(0, name, start, stop))


current: Timeline | None = None


@contextmanager
def recording() -> Iterator[Timeline]:
    global current
    earlier, current = current, Timeline()
    try:
        yield current
    finally:
        current = earlier
