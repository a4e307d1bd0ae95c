"""One package a problem, and in it one file a method; and the planner, which runs them."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from mpi_graphs.algorithms.result import Result

if TYPE_CHECKING:
    from mpi_graphs.algorithms.apsp.knockouts import knockouts
    from mpi_graphs.algorithms.vertex_program import run_program
    from mpi_graphs.library.quiet import apsp, components, neighborhood, pagerank, sssp

__all__ = ["Result", "apsp", "components", "knockouts", "neighborhood", "pagerank", "run_program", "sssp"]
_HOMES = {"knockouts": "algorithms.apsp.knockouts", "run_program": "algorithms.vertex_program"}


class _Package(ModuleType):
    """Gives the released functions whose names are also those of packages here. Each is loaded on first use."""

    def __getattr__(self, name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"mpi_graphs.{_HOMES.get(name, 'library.quiet')}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        """Keep Python from binding a package to a name that belongs to a function."""
        if name not in __all__ or not isinstance(value, ModuleType):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
