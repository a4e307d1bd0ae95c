"""Graph algorithms on real MPI ranks, with cost models of many-core and neuromorphic machines.

>>> import mpi_graphs
>>> mpi_graphs.sssp([("a", "b", 2), ("b", "c", 3)], source="a")["c"]
5.0

Importing the package starts nothing: MPI, Numba and NetworkX load when first needed.
"""

import importlib
import os
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec

    from mpi_graphs.algorithms.mpi_program import run_mpi
    from mpi_graphs.algorithms.result import Result
    from mpi_graphs.algorithms.vertex_program import run_program
    from mpi_graphs.engines.stream import stream_graph
    from mpi_graphs.graph.distributed import Graph
    from mpi_graphs.library.emulating import emulate
    from mpi_graphs.library.functions import (
        apsp,
        betweenness,
        clustering,
        communities,
        components,
        neighborhood,
        pagerank,
        sssp,
    )
    from mpi_graphs.library.loading import load_graph

__version__ = "0.5.0"
__all__ = [
    "Graph",
    "Result",
    "__version__",
    "apsp",
    "betweenness",
    "clustering",
    "communities",
    "components",
    "emulate",
    "load_graph",
    "neighborhood",
    "pagerank",
    "run_mpi",
    "run_program",
    "sssp",
    "stream_graph",
]
_HOMES = {
    "Graph": "graph.distributed",
    "Result": "algorithms.result",
    "emulate": "library.emulating",
    "run_mpi": "algorithms.mpi_program",
    "run_program": "algorithms.vertex_program",
    "load_graph": "library.loading",
    "stream_graph": "engines.stream",
}
#: Every other public name is a problem's.
_PROBLEMS = {*__all__} - {*_HOMES, "__version__"}
_HOMES |= dict.fromkeys(_PROBLEMS, "library.functions")
_MODULES = ("algorithms", "backend", "board", "errors", "out_edges")
__path__.append(os.path.join(__path__[0], "_old_paths"))


class _Package(ModuleType):
    """Loads a name when it is first asked for."""

    def __getattr__(self, name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in _MODULES:
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name, obj=self)

    def __setattr__(self, name: str, value: Any) -> None:
        """Keep Python from binding an entry point for `python -m` to a name that belongs to a function."""
        if name not in _HOMES or not isinstance(value, ModuleType):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_HOMES, *_MODULES})


class _EntryPoints:
    """Gives each problem a module for `python -m`. Python asks it last, after all files."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> "ModuleSpec | None":
        package, _, problem = name.rpartition(".")
        if package != __name__ or problem not in _PROBLEMS:
            return None
        from importlib.util import spec_from_file_location

        return spec_from_file_location(name, os.path.join(__path__[0], "__main__.py"))


sys.modules[__name__].__class__ = _Package
sys.meta_path.append(_EntryPoints)
