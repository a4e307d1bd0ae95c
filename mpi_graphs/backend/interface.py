"""What NetworkX calls: conversion, the questions whether to run, and each function under its own name.

NetworkX asks those questions on every call, so they are quick, and nothing heavy is imported until a call is taken.
"""

import functools
import gc
import importlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import networkx as nx

from mpi_graphs.backend import gain, last_runs
from mpi_graphs.backend.info import MODULE_OF
from mpi_graphs.backend.kept import Converted, LeftToNetworkX, is_view

_NO_GAIN = "NetworkX is as fast on this graph"
_USUAL_NEIGHBOURS = (nx.Graph.neighbors, nx.DiGraph.neighbors)


def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Converted:
    """Wrap the graph. Each function then takes what it needs, so the attributes that NetworkX names do not matter."""
    return Converted(graph)


def convert_to_nx(item: Any, *, name: str | None = None) -> Any:
    return item.original if isinstance(item, Converted) else item


def can_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool:
    """Return True. Each function declines what it cannot take, so that small calls need not pay for the check."""
    return True


def should_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    """Return True, or why not, for a call that names no backend. A run that is to be priced is always wanted."""
    if _is_priced():
        return True
    if args and gain.is_plainly_none(name, args[0]):
        return _NO_GAIN
    given = _arguments(name, args, kwargs)
    if reason := _obstacle(given):
        return reason
    if not gain.is_expected(name, given):
        return _NO_GAIN
    from mpi_graphs.kernels import jit

    jit.expect(jit.BREAK_EVEN_STEPS + 1)  # interpreted, our kernels are slower than NetworkX
    return True


def _obstacle(given: Mapping[str, Any]) -> str | None:
    graph = given["G"]
    if callable(given.get("weight")) or callable(given.get("distance")):
        return "the weight is a function"
    if given.get("e") is not None or given.get("sp") is not None:
        return "the distances are given already"
    if getattr(type(graph), "neighbors", None) not in _USUAL_NEIGHBOURS:
        return "the graph's class has its own idea of a neighbour"
    if is_view(graph) and not graph.is_directed() and _shows_a_directed_graph(graph):
        return "an undirected view of a directed graph may weigh the two ways of an edge differently"
    return None


def _shows_a_directed_graph(graph: Any) -> bool:
    return is_view(graph) and (graph._graph.is_directed() or _shows_a_directed_graph(graph._graph))


def _is_priced() -> bool:
    return nx.config.backends.mpi_graphs.platform != "native"


def _note_declined(function: str, reason: str) -> None:
    if _is_priced():
        from mpi_graphs.errors import warn_of

        warn_of([f"{function} is left to NetworkX, and is not priced: {reason}"])


def _theirs(name: str) -> Any:
    return getattr(nx.community if MODULE_OF[name] == "communities" else nx, name)


@functools.cache
def _defaults(name: str) -> dict[str, Any]:
    """Return the parameters of NetworkX's function, in order, each with its default."""
    parameters = inspect.signature(_theirs(name).orig_func).parameters
    return {parameter: each.default for parameter, each in parameters.items()}


def _arguments(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(zip(_defaults(name), args, strict=False), **kwargs)
    given["G"] = convert_to_nx(given.get("G"))
    return given


def _run(name: str, *args: Any, **kwargs: Any) -> Any:
    """Run our function. NetworkX itself answers for a graph with no nodes, and raises its own exceptions."""
    given = _arguments(name, args, kwargs)
    last_runs.record(None)
    try:
        if reason := _obstacle(given):
            raise NotImplementedError(reason)
        with suppress(LeftToNetworkX), _without_collecting():
            ours = getattr(importlib.import_module(f"{__package__}.{MODULE_OF[name]}"), name)
            if len(given["G"]):
                return ours(**_known_to(ours, given) | {"G": Converted(given["G"])})
    except NotImplementedError as error:
        _note_declined(name, str(error))
        raise
    return _theirs(name)(**given, backend="networkx")


def _known_to(ours: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that our function has. A later NetworkX may have more, which must be at their defaults."""
    known, defaults = inspect.signature(ours).parameters, _defaults(ours.__name__)
    for name in given.keys() - known.keys():
        value, default = given[name], defaults.get(name, inspect.Parameter.empty)
        if value is not default and not (type(value) is type(default) and value == default):
            raise NotImplementedError(f"we do not know the argument {name!r}")
    return {name: value for name, value in given.items() if name in known}


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the collector: imports and paths make many objects and no garbage, and it would walk the whole graph."""
    if not gc.isenabled():  # perhaps by another thread, which will enable it again
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in MODULE_OF:
        raise AttributeError(f"the backend has no function {name!r}")
    function = globals()[name] = functools.partial(_run, name)
    return function
