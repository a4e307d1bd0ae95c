"""A vertex program's records: their fields and defaults, and how they behave where a handler is interpreted."""

import dataclasses
import typing
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.kernels.records import plain_attribute, with_attributes

Fields = list[tuple[Any, ...]]
#: Of a record: a class with annotations, or a NumPy list of fields.
Declaration = type | Fields


def fields_of(declaration: Declaration) -> Fields:
    try:
        fields = list(typing.get_type_hints(declaration).items()) if isinstance(declaration, type) else declaration
        kind = np.dtype(fields)
    except (TypeError, ValueError, NameError) as error:
        raise InputError(f"the fields of a vertex program must be numbers or booleans: {error}") from None
    for name in kind.names or ():
        if kind[name].base.kind not in "biuf" or name.startswith("_"):
            raise InputError(f"the field {name} must be a number or a boolean, and must not begin with _")
    return list(fields)


def defaults_of(declaration: Declaration) -> dict[str, Any]:
    """Return the default values that a declaration gives its fields, as in `width: float = 1.5`."""
    if not isinstance(declaration, type):
        return {}
    if dataclasses.is_dataclass(declaration):
        fields = dataclasses.fields(declaration)
        return {each.name: each.default for each in fields if each.default is not dataclasses.MISSING}
    if issubclass(declaration, tuple):
        return dict(getattr(declaration, "_field_defaults", {}))
    found = {entry[0]: getattr(declaration, entry[0], None) for entry in fields_of(declaration)}
    return {name: value for name, value in found.items() if value is not None and not hasattr(value, "__get__")}


def record_type(own: Fields, added: Sequence[tuple[Any, ...]] = (), widens: bool = False) -> np.dtype:
    """Return a dtype whose records have their fields as attributes, and no others, interpreted as well as compiled.

    Compiled code computes with 64-bit integers, and cuts a result off only where it stores it. With `widens`,
    interpreted code does so too.
    """
    if taken := {entry[0] for entry in own} & {entry[0] for entry in added}:
        raise InputError(f"the field {taken.pop()} is the engine's; choose another name")
    fields = sorted([*own, *added], key=_alignment, reverse=True) if added else own
    plain = np.dtype(fields, align=True)
    return with_attributes(plain, lambda name: _attribute(name, plain[name], widens))


def _alignment(entry: tuple[Any, ...]) -> int:
    return np.dtype([entry], align=True).alignment


def assign(records: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
    for name, value in values.items():
        try:
            records[name] = value
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"cannot set the field {name}: {error}") from None
    return records


def lost_fractions(record: np.void, values: Mapping[str, Any]) -> list[str]:
    """A note for each of the assigned `values` that its field could not hold, for want of fractions."""
    return [
        f"{name} was given as {value} and became {record[name]}, since its field holds no fractions"
        for name, value in values.items()
        if record[name].dtype.kind != "f" and np.asarray(value).dtype.kind == "f" and np.any(record[name] != value)
    ]


def _attribute(name: str, kind: np.dtype, widens: bool) -> property:
    if not widens or kind.base.kind not in "iu" or name.startswith("_"):
        return plain_attribute(name)

    def get(record: np.void) -> Any:
        return record[name].view(_WideningArray) if kind.shape else _widened(record[name])

    return property(get, lambda record, value: record.__setitem__(name, _cut_off(value, kind.base)))


class _WideningArray(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return item if isinstance(item, np.ndarray) else _widened(item)

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, _cut_off(value, self.dtype))


def _widened(value: np.generic) -> np.generic:
    return np.int64(value) if value.itemsize < 8 else value


def _cut_off(value: Any, kind: np.dtype) -> np.ndarray:
    if isinstance(value, int):
        value = np.uint64(value % 2**64)
    if not np.isfinite(value).all():
        raise OverflowError(f"an integer field cannot hold {value}")
    with np.errstate(invalid="ignore"):
        return np.asarray(value).astype(kind)
