"""`mpi_graphs.pagerank` and its like. Each has the keywords of its algorithm, of `load_graph`, and of `call`."""

import inspect
from typing import Any, Protocol

from mpi_graphs import algorithms
from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.dispatch import PlatformSource
from mpi_graphs.comm.plain import collective
from mpi_graphs.formats.load import FOR_LOADING
from mpi_graphs.library.calls import call
from mpi_graphs.library.request import own_keywords

_OF_EVERY_FUNCTION = """

`graph` is anything that `load_graph` takes, and its keywords may be given here. `ranks` starts that many MPI ranks, and
hands the whole result back. `verify` checks it by a different method, and `progress` shows bars. Each note is also
issued as an `MpiGraphsWarning`.
"""


class Function(Protocol):
    def __call__(self, graph: Any, platform: PlatformSource = "native", **keywords: Any) -> Result: ...


def _function(name: str) -> Function:
    def function(graph: Any, platform: PlatformSource = "native", **keywords: Any) -> Result:
        return call(name, graph, platform, **keywords)

    first = list(inspect.signature(function).parameters.values())[:2]
    common = [each for each in inspect.signature(call).parameters.values() if each.kind is each.KEYWORD_ONLY]
    loading = [each.replace(kind=each.KEYWORD_ONLY) for each in FOR_LOADING]
    parameters = [each.replace(annotation=each.empty) for each in (*first, *common, *own_keywords(name), *loading)]
    conventions = (inspect.getdoc(getattr(algorithms, name)) or "").partition("\n\n>>>")[0]
    function.__name__ = function.__qualname__ = name
    function.__doc__ = conventions + _OF_EVERY_FUNCTION
    function.__signature__ = inspect.Signature(parameters, return_annotation=Result)  # type: ignore[attr-defined]
    return collective(function)


apsp = _function("apsp")
components = _function("components")
neighborhood = _function("neighborhood")
pagerank = _function("pagerank")
sssp = _function("sssp")
