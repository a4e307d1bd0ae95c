"""One source for each hot loop, interpreted or compiled as the process decides.

Loading Numba costs most of a second and over 100 MB on every rank, which a small job never earns back. So kernels
run as plain Python until `expect` has announced enough work. `MPI_GRAPHS_JIT=always` or `never` overrides that.

A kernel must mean the same both ways: widen a narrow integer (`np.int64(x)`) before doing arithmetic on it.
Any thread may call one; they take turns to compile.
"""

import functools
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mpi_graphs.errors import warn_of
from mpi_graphs.kernels import intrinsics

P = ParamSpec("P")
R = TypeVar("R")

#: About as many loop steps as the interpreter runs in the time that Numba takes to load.
BREAK_EVEN_STEPS = 400_000

#: Nothing is called through a C pointer, and a wrapper for that would compile each function's body a second time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

_expected_steps = 0
_BY_ENVIRONMENT = {"always": True, "never": False}.get(os.environ.get("MPI_GRAPHS_JIT", ""))
_forced = ContextVar("forced", default=_BY_ENVIRONMENT)
_seconds = ContextVar("seconds", default=0.0)
#: Each with the function that is compiled in its place, and whether its indices are checked.
_unregistered_helpers: list[tuple[Callable[..., Any], Callable[..., Any], bool]] = []
#: Held while Numba is loaded, or builds a kernel. A child that was forked meanwhile would never get it.
_compiler_lock = threading.RLock()
os.register_at_fork(
    before=_compiler_lock.acquire, after_in_parent=_compiler_lock.release, after_in_child=_compiler_lock.release
)
_has_told_of_numba = False

#: The kernels that this process found in no cache.
compiled_afresh: list[str] = []
#: Called before a kernel is compiled, with whether a cache will keep it.
before_compiling: Callable[[bool], None] | None = None
#: Called once, with a note, if this version of Numba cannot have our cache.
tell_of_numba: Callable[[str], None] = lambda note: warn_of([note])  # noqa: E731


def seconds() -> float:
    """Return the time that this thread has spent importing Numba, and loading or compiling kernels."""
    return _seconds.get()


def expect(steps: int) -> None:
    """Announce that kernels are about to run this many loop steps on this rank."""
    global _expected_steps
    _expected_steps += int(steps)


def is_compiling() -> bool:
    choice = _forced.get()
    return _expected_steps > BREAK_EVEN_STEPS if choice is None else choice


def is_forbidden() -> bool:
    return _forced.get() is False


@contextmanager
def forced(compiling: bool | None) -> Iterator[None]:
    """Make this thread compile, or interpret, whatever the size of the work. With None that size decides."""
    before = _forced.set(compiling)
    try:
        yield
    finally:
        _forced.reset(before)


def helper(function: Callable[P, R], checks_bounds: bool = False) -> Callable[P, R]:
    """Let kernels call this function."""
    _unregistered_helpers.append((function, function, checks_bounds))
    return function


def foreign_helper(function: Callable[P, R], on_failure: Callable[[Exception], None]) -> Callable[P, R]:
    """Wrap a helper that a user wrote, who cannot be asked to make it mean the same both ways. An interpreted kernel
    calls it compiled too, unless that is forbidden, or fails: then `on_failure` gets the compiler's complaint."""
    dispatcher: Any = None
    by_types: dict[tuple[type, ...], Callable[..., R]] = {}

    def compiled_for(args: tuple[Any, ...]) -> Callable[..., R]:
        nonlocal dispatcher
        try:
            with _using_the_compiler():
                numba = _numba_with_helpers()
                dispatcher = dispatcher or numba.njit(function, **_OPTIONS, **_lean_options(), boundscheck=True)
                dispatcher.compile(tuple(map(numba.typeof, args)))
        except Exception as error:  # the compiler raises all kinds
            on_failure(error)
            return function
        return dispatcher

    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        if is_forbidden():
            return function(*args, **kwargs)
        types = tuple(map(type, args))  # each engine has records of its own
        if types not in by_types:
            by_types[types] = compiled_for(args)
        return by_types[types](*args, **kwargs)

    run.py_func = function  # type: ignore[attr-defined]
    _unregistered_helpers.append((run, function, True))
    return run


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a kernel that makes no array, and returns none. It counts no references, so its helpers cost nothing."""
    return kernel(function, is_lean=True)


def summing_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a lean kernel whose floats may be added in any order, so that its sums vectorise.

    Within a nest of loops, one that sums must store nothing. Else its order depends on how near the arrays lie.
    """
    return kernel(function, is_lean=True, reorders=True)


def kernel(function: Callable[P, R], is_lean: bool = False, reorders: bool = False) -> Callable[P, R]:
    """Mark a hot loop that Python code calls."""
    dispatcher = None

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal dispatcher
        if not is_compiling():
            with np.errstate(over="ignore"):  # hashes wrap around on purpose
                return function(*args, **kwargs)
        if dispatcher is None:
            with _using_the_compiler():
                dispatcher = dispatcher or _dispatcher_for(function, is_lean, reorders)
        return dispatcher(*args, **kwargs)

    run.is_lean = is_lean  # type: ignore[attr-defined]
    return run


@contextmanager
def _using_the_compiler() -> Iterator[None]:
    start, before = time.perf_counter(), _seconds.get()
    try:
        with _compiler_lock:
            yield
    finally:
        _seconds.set(before + time.perf_counter() - start)


@functools.cache
def _numba() -> Any:
    import numba
    import numba.extending

    intrinsics.teach_numba()
    return numba


def _numba_with_helpers() -> Any:
    numba = _numba()
    while _unregistered_helpers:
        name, function, checks_bounds = _unregistered_helpers.pop()
        options = {**_OPTIONS, "forceinline": True, **({"boundscheck": True} if checks_bounds else {})}
        numba.extending.overload(name, options, strict=False)(_giving(function))
    return numba


def _giving(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **kwargs: function


def _lean_options() -> dict[str, Any]:
    """Return the option that turns off reference counting, which is private, if this Numba has it."""
    try:
        return {"_nrt": False} if _numba().core.cpu.CPUTargetOptions._nrt else {}
    except AttributeError as error:
        _do_without_cache(error)
        return {}


def _dispatcher_for(function: Callable[..., Any], is_lean: bool, reorders: bool) -> Any:
    options = {**_OPTIONS, "nogil": True, "fastmath": {"reassoc"} if reorders else False}
    dispatcher = _numba().njit(function, **options, **_lean_options() if is_lean else {})
    cache = _attached_cache(dispatcher, is_lean, reorders)
    build = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        """Load or compile the kernel. The first rank to take its lock fills the cache; those that waited read it."""
        with _using_the_compiler(), ExitStack() as stack:
            if cache is None:
                _numba_with_helpers()
            is_cached = cache is not None and cache.holds(signature)
            if before_compiling and not is_cached and not _has_told_of_numba:
                before_compiling(cache is not None and cache.can_save)
            if cache is not None and not is_cached:
                stack.enter_context(cache.in_turn())
            misses = dispatcher.stats.cache_misses.total()
            entry_point = build(signature)
            if dispatcher.stats.cache_misses.total() > misses:
                compiled_afresh.append(function.__name__)
            return entry_point

    dispatcher.compile = compile_in_turn  # which Numba calls for each new set of types
    return dispatcher


def _attached_cache(dispatcher: Any, is_lean: bool, reorders: bool) -> Any:
    """Give the dispatcher our cache, and return it. None if its function has no file, or if Numba has changed."""
    from mpi_graphs.kernels.code_digest import digest_of

    if _has_told_of_numba:
        return None
    function = dispatcher.py_func
    built_from = digest_of(function, function.__qualname__, is_lean, reorders, _compiler_digest())
    try:
        from mpi_graphs.kernels.kernel_cache import KernelCache

        return KernelCache(dispatcher, built_from, on_miss=_numba_with_helpers, on_failure=_do_without_cache)
    except RuntimeError:  # nowhere to keep it
        return None
    except (ImportError, AttributeError, TypeError) as error:
        _do_without_cache(error)
        return None


def _do_without_cache(error: Exception) -> None:
    global _has_told_of_numba
    if not _has_told_of_numba:
        _has_told_of_numba = True
        tell_of_numba(
            f"Numba {_numba().__version__} differs from the versions that the kernel cache knows ({error}), so every "
            "run compiles its kernels anew; upgrade mpi_graphs, or install an older Numba"
        )


@functools.cache
def _compiler_digest() -> str:
    """Return a digest of what every kernel is built from: the intrinsics, and the options that are given here."""
    from mpi_graphs.kernels.code_digest import digest_of

    return digest_of(intrinsics.teach_numba, *_OPTIONS.items(), _numba_with_helpers.__code__, _dispatcher_for.__code__)
