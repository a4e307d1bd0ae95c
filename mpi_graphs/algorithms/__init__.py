"""One subpackage a problem, and in it one file a method. Each function is collective and returns a `Result`."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from mpi_graphs.algorithms.result import Result

if TYPE_CHECKING:
    from mpi_graphs.algorithms.apsp import apsp
    from mpi_graphs.algorithms.apsp.knockouts import knockouts
    from mpi_graphs.algorithms.components import components
    from mpi_graphs.algorithms.neighborhood import neighborhood
    from mpi_graphs.algorithms.pagerank import pagerank
    from mpi_graphs.algorithms.sssp import sssp
    from mpi_graphs.algorithms.vertex_program import run_program

__all__ = ["Result", "apsp", "components", "knockouts", "neighborhood", "pagerank", "run_program", "sssp"]
_HOMES = {"knockouts": "apsp.knockouts", "run_program": "vertex_program"}


class _Package(ModuleType):
    """Loads a problem's code when it is first asked for, because every rank pays for every import."""

    def __getattr__(self, name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, name)}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        """Python binds a subpackage to its name here, which belongs to the function."""
        if name not in __all__ or not isinstance(value, ModuleType):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
