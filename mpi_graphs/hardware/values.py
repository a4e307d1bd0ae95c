"""A machine's values, each with its status, its source and its range."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

#: The source of a value that replaces a platform's own.
SET_FOR_THIS_RUN = "set for this run"


class Entry(NamedTuple):
    value: float
    status: str
    source: str


class Range(NamedTuple):
    """How far an uncertain value may be off."""

    low: float
    high: float
    low_reason: str = ""
    high_reason: str = ""


@dataclass(frozen=True)
class Platform:
    """One machine of some kind. `platform[key]` is a value."""

    name: str
    kind: str
    description: str = ""
    entries: Mapping[str, Entry] = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict, compare=False)

    def __getitem__(self, key: str) -> Any:
        return self.entries[key].value

    def knows(self, *keys: str) -> bool:
        return all(key in self.entries for key in keys)

    @property
    def overridden(self) -> list[str]:
        return [key for key, entry in self.entries.items() if entry.source == SET_FOR_THIS_RUN]

    def fields_of(self, key: str) -> dict[str, Any]:
        """Return a key's value, status, source and any range, as its line in a file has them."""
        return self.entries[key]._asdict() | (self.ranges[key]._asdict() if key in self.ranges else {})
