"""Kernels with a user's functions built in.

Numba caches no function that takes another as an argument. So the kernel is copied, with some of its global names
standing for the user's functions, under a name that holds a digest of all that those depend on.
"""

from collections.abc import Callable, Mapping
from types import CellType, FunctionType, ModuleType
from typing import Any

from mpi_graphs.kernels import jit
from mpi_graphs.kernels.code_digest import digest_of, globals_of, is_plain_function, names_in


class BuiltIn:
    """Copies of some functions, and of all that they call, which kernels can call. Those that are `foreign` have their
    indices checked, and run compiled whenever they can."""

    def __init__(self, functions: Mapping[str, Any], own: Mapping[str, Any], is_foreign: bool, digest: str) -> None:
        self.digest = digest
        #: What the compiler said of each function that had to be interpreted.
        self.complaints: dict[str, Exception] = {}
        self.kernels: dict[str, Callable[..., Any]] = {}
        self._is_foreign, self._copies = is_foreign, dict[Any, Any]()
        self.functions = {name: self._entry(name, function) for name, function in functions.items()} | dict(own)

    def _entry(self, name: str, function: Any) -> Any:
        copy = self._compilable(function)
        if not self._is_foreign or not _is_users(function):
            return copy
        return jit.foreign_helper(copy, lambda error: self.complaints.update({name: error}))

    def _compilable(self, value: Any) -> Any:
        if not _is_users(value):
            return value
        if value not in self._copies:
            cells = tuple(CellType() for _ in value.__closure__ or ())
            copy = _copy(value, dict(value.__globals__), cells, self.digest)
            self._copies[value] = jit.helper(copy, checks_bounds=self._is_foreign)
            for cell, original in zip(cells, value.__closure__ or (), strict=True):
                cell.cell_contents = self._compilable(original.cell_contents)
            names = set(names_in(value.__code__))
            for name, used in globals_of(value).items():
                copy.__globals__[name] = self._compilable(used)
                if isinstance(used, ModuleType) and any(_is_users(vars(used).get(each)) for each in names):
                    copy.__globals__[name] = stand_in = ModuleType(used.__name__)  # for `module.function()`
                    for member in names & set(vars(used)):
                        setattr(stand_in, member, self._compilable(vars(used)[member]))
        return self._copies[value]


_built_in: dict[str, BuiltIn] = {}


def built_in(functions: Mapping[str, Any], is_foreign: bool, **own: Any) -> BuiltIn:
    """Return copies of the functions, the same each time so that none compiles twice. `own` are helpers of ours."""
    digest = digest_of(is_foreign, *functions.items(), *own.items())
    # Interpreted code may use lists and objects, whose identity no digest holds.
    copies = _built_in.get(digest)
    if copies is None or copies.complaints or (is_foreign and jit.is_forbidden()):
        copies = _built_in[digest] = BuiltIn(functions, own, is_foreign, digest)
    return copies


def specialised(kernel: Any, functions: BuiltIn) -> Callable[..., Any]:
    """A copy of a `jit.kernel`, in which each of the functions' names stands for that function."""
    source = kernel.__wrapped__
    digest = digest_of(source, functions.digest)
    if digest not in functions.kernels:
        names = _names_with(functions.functions, source.__globals__, digest)
        functions.kernels[digest] = jit.kernel(_copy(source, names, None, digest), kernel.is_lean)
    return functions.kernels[digest]


def _names_with(functions: Mapping[str, Any], module: dict[str, Any], digest: str) -> dict[str, Any]:
    """A module's names, with copies of its own helpers, and of those that it imports from modules that declare any of
    the functions' names."""
    names = {**module, **functions}
    for name, value in module.items():
        if not isinstance(value, FunctionType):
            continue
        if value.__globals__ is module:
            names[name] = jit.helper(_copy(value, names, None, digest))
        elif any(value.__globals__.get(each, ...) is None for each in functions):
            names[name] = _names_with(functions, value.__globals__, digest)[value.__name__]
    return names


def _is_users(value: Any) -> bool:
    """Tell whether this is a plain function that Numba does not know already."""
    return is_plain_function(value) and value.__module__ != "mpi_graphs.kernels.intrinsics"


def _copy(function: Any, names: dict[str, Any], cells: tuple[CellType, ...] | None, digest: str) -> Any:
    copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    copy.__qualname__ = f"{function.__name__}_{digest}"
    return copy
