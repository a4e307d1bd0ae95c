"""Kernels with a user's functions built in.

Numba caches no function that takes another as an argument. So the kernel is copied, with some of its global names
standing for the user's functions, under a name that holds a digest of all that those depend on.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator, Mapping
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mpi_graphs import jit

_made: dict[str, Callable[..., Any]] = {}


def specialised(kernel: Any, functions: Mapping[str, Any]) -> Callable[..., Any]:
    """A copy of a `jit.kernel` in whose module each name in `functions` stands for that function."""
    source = kernel.__wrapped__
    facts = "\n".join(_fingerprint([source, *functions, *functions.values()], set()))
    digest = hashlib.sha256(facts.encode()).hexdigest()[:20]
    if digest not in _made:
        copies: dict[Any, Any] = {}
        names = {**source.__globals__, **{name: _compilable(each, digest, copies) for name, each in functions.items()}}
        for name, value in source.__globals__.items():
            if isinstance(value, FunctionType) and value.__globals__ is source.__globals__:
                names[name] = jit.helper(_copy(value, names, None, digest))
        _made[digest] = jit.kernel(_copy(source, names, None, digest), kernel.is_lean)
    return _made[digest]


def _is_users(value: Any) -> bool:
    """Whether this is a plain function that Numba does not know already."""
    if not isinstance(value, FunctionType) or value.__module__ == "mpi_graphs.intrinsics":
        return False
    return (value.__module__ or "").partition(".")[0] not in {"numpy", *sys.stdlib_module_names}


def _compilable(value: Any, digest: str, copies: dict[Any, Any]) -> Any:
    """A function as a `jit.helper`, and so all that it calls."""
    if not _is_users(value):
        return value
    if value not in copies:
        cells = tuple(CellType() for _ in value.__closure__ or ())
        copies[value] = copy = jit.helper(_copy(value, dict(value.__globals__), cells, digest))
        for cell, original in zip(cells, value.__closure__ or (), strict=True):
            cell.cell_contents = _compilable(original.cell_contents, digest, copies)
        for name, used in _globals(value).items():
            copy.__globals__[name] = _compilable(used, digest, copies)
            if isinstance(used, ModuleType) and any(_is_users(vars(used).get(each)) for each in _names(value.__code__)):
                copy.__globals__[name] = stand_in = ModuleType(used.__name__)  # for calls such as `module.function()`
                for member in set(_names(value.__code__)) & set(vars(used)):
                    setattr(stand_in, member, _compilable(vars(used)[member], digest, copies))
    return copies[value]


def _copy(function: Any, names: dict[str, Any], cells: tuple[CellType, ...] | None, digest: str) -> Any:
    copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
    copy.__qualname__ = f"{function.__name__}_{digest}"
    return copy


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _globals(function: Any) -> dict[str, Any]:
    return {name: function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__}


def _fingerprint(value: Any, seen: set[Any]) -> Iterator[str]:
    """Everything that the compiler would freeze into the code."""
    value = getattr(value, "py_func", value)
    if _is_users(value):
        if value in seen:
            yield value.__name__
            return
        seen.add(value)
        used = list(_globals(value).values())
        modules = [vars(each) for each in used if isinstance(each, ModuleType) and each is not np]
        members = [module[name] for module in modules for name in _names(value.__code__) if name in module]
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _fingerprint([value.__code__, value.__defaults__, *used, *members, *closed], seen)
    elif isinstance(value, CodeType):
        yield from _fingerprint([value.co_code, value.co_names, value.co_consts], seen)
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items"
        for item in value:
            yield from _fingerprint(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    else:
        yield getattr(value, "__name__", None) or repr(value)
