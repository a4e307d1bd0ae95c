"""A digest of all that the compiler builds into a function: its code, and the functions and constants that it uses."""

import hashlib
import sys
from collections import deque
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def digest_of(*parts: Any) -> str:
    return hashlib.sha256("\n".join(_facts(parts, set())).encode(errors="replace")).hexdigest()[:24]


def functions_in(*parts: Any) -> set[Any]:
    """Return the plain functions among these, and all that they call."""
    seen: set[Any] = set()
    deque(_facts(parts, seen), maxlen=0)
    return seen


def is_plain_function(value: Any) -> bool:
    """Tell whether Numba would compile the value from its code, as it does not NumPy's and Python's own functions."""
    if not isinstance(value, FunctionType):
        return False
    return (value.__module__ or "").partition(".")[0] not in {"numpy", "numba", *sys.stdlib_module_names}


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def globals_of(function: Any) -> dict[str, Any]:
    return {name: function.__globals__[name] for name in names_in(function.__code__) if name in function.__globals__}


def _facts(value: Any, seen: set[Any]) -> Iterator[str]:
    value = getattr(value, "py_func", value)
    if is_plain_function(value):
        yield f"{value.__module__}.{value.__name__}"  # loading a kernel imports the modules that it came from
        if value not in seen:
            seen.add(value)
            used = list(globals_of(value).values())
            closed = [cell.cell_contents for cell in value.__closure__ or ()]
            members = _members([*used, *closed], list(names_in(value.__code__)))
            keywords = list((value.__kwdefaults__ or {}).items())
            yield from _facts([value.__code__, value.__defaults__, keywords, *used, *members, *closed], seen)
    elif isinstance(value, CodeType):
        yield from _facts([value.co_code, value.co_names, value.co_varnames, value.co_consts], seen)
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))  # whose own order differs from run to run
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__name__} {getattr(value, '_fields', '')} {getattr(value, '__members__', '')}"
    elif is_plain_function(getattr(value, "__wrapped__", None)):  # as by `numba.vectorize`
        yield from _facts([getattr(value, "types", ()), value.__wrapped__], seen)
    else:
        yield getattr(value, "__name__", None) or repr(value)


def _members(used: list[Any], names: list[str]) -> list[Any]:
    """What the code may reach through modules, as in `package.module.CONSTANT`."""
    members, modules = [], [each for each in used if isinstance(each, ModuleType) and each is not np]
    for module in modules:
        found = [vars(module)[name] for name in names if name in vars(module)]
        members += found
        modules += [each for each in found if isinstance(each, ModuleType) and each not in (*modules, np)]
    return members
