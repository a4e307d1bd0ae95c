"""One subpackage a problem, and in it one file a method. Each function is collective and returns a `Result`."""

from mpi_graphs.algorithms.apsp import apsp
from mpi_graphs.algorithms.apsp.knockouts import knockouts
from mpi_graphs.algorithms.components import components
from mpi_graphs.algorithms.neighborhood import neighborhood
from mpi_graphs.algorithms.pagerank import pagerank
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.sssp import sssp
from mpi_graphs.algorithms.vertex_program import run_program

__all__ = ["Result", "apsp", "components", "knockouts", "neighborhood", "pagerank", "run_program", "sssp"]
