"""Checking that all ranks have the same options. Else they would take different paths, and wait for ever."""

import os
from collections.abc import Mapping, Sequence, Set
from functools import partial
from numbers import Integral, Real

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.option import Option

#: Tuples, so that no text or number equals them.
_A_PATH, _AN_OBJECT = ("a path",), ("an object",)
_UNDECLARED = Option("any", "")


def require_same_options(comm: Communicator, given: Mapping[str, object], declared: Mapping[str, Option] = {}) -> None:
    """Refuse options that differ between the ranks. Collective.

    Numbers and text are compared, and lists by their length. Of anything else, only whether it is given.
    """
    if comm.size == 1:
        return
    outlines: dict[str, object] = {}
    for name in {*declared, *given}:
        option = declared.get(name, _UNDECLARED)
        value = option.default if given.get(name) is None else given[name]
        if option.takes == "switch":
            outlines[name] = bool(_outline(value))
        elif option.role == "output":  # only the root opens it, but the others must know that it does
            outlines[name] = (value is True or _A_PATH) if option.is_given(value) else None
        elif option.role not in ("input", "local"):
            outlines[name] = _outline(value)
    may_be_files = {name for name, option in declared.items() if option.role == "vertices"}
    if complaint := comm.combined(outlines, partial(_first_difference, may_be_files)):
        raise InputError(complaint)


def _outline(value: object) -> object:
    """Describe a value in Python's own types, since a caller's may be impossible to send."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None:
        return None
    if isinstance(value, str):
        return "".join(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if value == value else "nan"
    if isinstance(value, dict) and not value:
        return None
    if isinstance(value, Sequence | Set | np.ndarray):
        length = value.size if isinstance(value, np.ndarray) else len(value)
        return ("items", length)
    return _A_PATH if isinstance(value, os.PathLike) else _AN_OBJECT


def _first_difference(may_be_files: Set[str], by_rank: Sequence[Mapping[str, object]]) -> str | None:
    for rank, theirs in enumerate(by_rank):
        for name in sorted({*by_rank[0], *theirs}):
            if not _agree(by_rank[0].get(name), theirs.get(name), name in may_be_files):
                return f"`{name}` differs between ranks 0 and {rank}; give every rank the same options"
    return None


def _agree(roots: object, theirs: object, may_be_a_file: bool) -> bool:
    if roots == theirs:
        return True
    if not may_be_a_file or not (theirs == _A_PATH or isinstance(theirs, str)):
        return False
    return roots == _A_PATH or (isinstance(roots, str) and os.path.exists(roots))
