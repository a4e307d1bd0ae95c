"""Choosing the method that runs an algorithm on a platform."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial, wraps
from os import PathLike
from typing import Any, ParamSpec, TypeVar

from mpi_graphs.algorithms.agreement import defaults_of, require_same_options
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.plain import collective, communicator
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import named_function
from mpi_graphs.hardware.kinds import KINDS, SIZES, options_of
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import did_you_mean

PlatformSource = str | PathLike[str] | Platform
#: For each kind of platform, its methods of one problem, as `Kind.methods` has them.
Methods = Mapping[str, Mapping[str, str]]

P = ParamSpec("P")
R = TypeVar("R")


def all_methods(problem: str, native: Mapping[str, str]) -> Methods:
    """The problem's own, and those that the machines declare."""
    modelled = {name: kind.methods[problem] for name, kind in KINDS.items() if problem in kind.methods}
    return {"native": native, **modelled}


def list_keywords(function: Callable[..., object], names: Iterable[str]) -> None:
    """Show in the signature of a function that ends in `**keywords` some that it takes that way."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    listed = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
    function.__signature__ = signature.replace(parameters=[*own, *listed, rest])  # type: ignore[attr-defined]


def takes_placement(kinds: Iterable[str]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a function that ends in `**placement`. It then lists the options of these kinds of machine among its
    keywords, and refuses a keyword that no machine has, or that differs between the ranks."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        *own, _ = inspect.signature(function).parameters
        known = [*own, *options_of()]
        defaults = defaults_of(function)

        @collective
        @wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name in keywords:
                if name not in known:
                    hint = did_you_mean(name, known)
                    raise UnknownKeyword(f"{function.__name__}() has no keyword argument {name!r}{hint}")
            if not keywords.get("pin"):
                keywords.pop("pin", None)
            graph = arguments[0] if arguments else keywords.get("graph")
            require_same_options(graph.comm if isinstance(graph, Graph) else communicator(), keywords, defaults)
            return function(*arguments, **keywords)

        list_keywords(checked, options_of(kinds))
        return checked

    return decorate


def choose(
    package: str,
    methods: Methods,
    platform: Platform,
    method: str | None = None,
    graph: Graph | None = None,
    /,
    **options: Any,
) -> tuple[str, Callable[..., Run]]:
    """The method's name, and its `run` with the given platform options bound. An option that `run` lacks is refused."""
    problem = package.rpartition(".")[2]
    if platform.kind not in methods:
        raise InputError(f"{problem} does not run on {platform.name}; it needs a platform of kind {', '.join(methods)}")
    available = methods[platform.kind]
    method = method or ("stream" if graph and graph.is_streamed else next(iter(available)))
    if method not in available:
        choices = ", ".join(available) + did_you_mean(method, available)
        raise InputError(f"{problem} on {platform.name} has no method {method!r}; it has {choices}")
    run = named_function(available[method], package)
    given = {name: value for name, value in options.items() if value is not None}
    taken = set(inspect.signature(run).parameters)
    if "placement" in taken:  # a vertex program passes them on to its engine
        taken.update(KINDS[platform.kind].options)
    for name in given:
        if name not in taken:
            raise InputError(
                Message("{} does not apply to {} ({}) on {}", option(name), problem, method, platform.name)
            )
    KINDS[platform.kind].check_options(platform, given)
    sizes = {name: int(given[name]) for name in SIZES if name in given}
    return method, partial(run, **given | sizes)
