"""The five oldest functions as `mpi_graphs.algorithms` has them: given a `Graph`, they warn of nothing."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from mpi_graphs.algorithms.result import Result
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import PlatformSource
from mpi_graphs.library import functions
from mpi_graphs.library.calls import call

F = TypeVar("F", bound=Callable[..., Result])


def _quiet(function: F) -> F:
    @functools.wraps(function, assigned=("__name__", "__qualname__", "__doc__"))
    def quiet(graph: Any, platform: PlatformSource = "native", **keywords: Any) -> Result:
        return call(function.__name__, graph, platform, keywords, warns=not isinstance(graph, Graph))

    return cast(F, quiet)


apsp = _quiet(functions.apsp)
components = _quiet(functions.components)
neighborhood = _quiet(functions.neighborhood)
pagerank = _quiet(functions.pagerank)
sssp = _quiet(functions.sssp)
