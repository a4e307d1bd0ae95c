"""Graph algorithms on real MPI ranks, with cost models of many-core and neuromorphic machines.

Importing the package starts nothing: MPI, Numba and NetworkX load when first needed.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpi_graphs.engines.stream import stream_graph
    from mpi_graphs.formats.load import load_graph

__version__ = "0.1.0"
__all__ = ["__version__", "load_graph", "stream_graph"]


def __getattr__(name: str) -> Any:
    if name == "load_graph":
        from mpi_graphs.formats.load import load_graph

        return load_graph
    if name == "stream_graph":
        from mpi_graphs.engines.stream import stream_graph

        return stream_graph
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
