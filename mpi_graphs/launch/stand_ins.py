"""Pickling for other ranks, where labels are a program's own objects.

Another process cannot import a class that a notebook defines, and a copy of an object may not equal it. So such a
label travels as a number, and comes back as the very object.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

_PLAIN = {str, bytes, int, float, complex, bool, type(None)}


@dataclass(frozen=True)
class StandIn:
    number: int
    text: str

    def __repr__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[Any, ...]:
        return StandIn, (self.number, self.text)


class StandIns:
    """Pickling with stand-ins for the objects within these labels, and for all others of their types."""

    def __init__(self, labels: Sequence[Any] = ()) -> None:
        self._types = set(_foreign_types(labels))
        self._numbers: dict[Any, int] = {}
        self._labels = {label: label for label in labels if type(label) in self._types}

    def as_in_the_graph(self, item: Any) -> Any:
        """Replace items by the labels that they equal. A plain tuple equals a named one, but not its stand-in."""
        if not self._labels:
            return item
        if isinstance(item, dict):
            return {self.as_in_the_graph(label): value for label, value in item.items()}
        if isinstance(item, list | set):
            return [self.as_in_the_graph(each) for each in item]
        try:
            return self._labels.get(item, item)
        except TypeError:
            return item

    def dump(self, item: object, file: IO[bytes]) -> None:
        types, numbers = self._types, self._numbers

        class Pickler(pickle.Pickler):
            def reducer_override(self, each: Any) -> Any:
                if type(each) not in types:
                    return NotImplemented
                return StandIn(numbers.setdefault(each, len(numbers)), str(each)).__reduce__()

        Pickler(file, pickle.HIGHEST_PROTOCOL).dump(item)

    def load(self, file: IO[bytes]) -> Any:
        objects = list(self._numbers)

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                found = super().find_class(module, name)
                return (lambda number, text: objects[number]) if found is StandIn else found

        return Unpickler(file).load()


def _foreign_types(labels: Iterable[Any]) -> Iterator[type]:
    """Yield the types in the labels that need stand-ins. Python's and NumPy's that compare by value need none."""
    for label in labels:
        kind = type(label)
        if kind in (tuple, frozenset):
            yield from _foreign_types(label)
        elif kind not in _PLAIN and kind.__module__ not in ("numpy", "datetime", "pathlib"):
            yield kind
