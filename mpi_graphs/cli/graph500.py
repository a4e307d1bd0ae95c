"""Run the Graph500 benchmark: build its graph, search it from 64 roots by BFS and by SSSP, and validate each tree.

The report has the specification's fields. Its headline figures are bfs_harmonic_mean_TEPS and sssp_harmonic_mean_TEPS.

example:
  mpirun -n 4 python -m mpi_graphs graph500 --scale 20
"""

import argparse

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.kernels import parallel
from mpi_graphs.studies.graph500 import EDGE_FACTOR, run_benchmark


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scale", type=int, required=True, metavar="S", help="the graph has 2^S vertices")
    purpose = f"edges for each vertex (default: {EDGE_FACTOR}, which a submitted result must have)"
    parser.add_argument("--edgefactor", type=int, default=EDGE_FACTOR, metavar="E", help=purpose)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the graph and the roots (default: 0)")
    options.add_reporting(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    for name, most in (("scale", 40), ("edgefactor", 2**20)):
        if not 1 <= getattr(arguments, name) <= most:
            raise InputError(f"--{name} must be from 1 to {most:,}, not {getattr(arguments, name)}")
    with parallel.using(arguments.threads) as team:
        fields = run_benchmark(session.comm, arguments.scale, arguments.edgefactor, arguments.seed)
    if not fields["NBFS"]:
        session.note("every edge is a loop, so there is nothing to search")
    fields["threads"] = session.comm.max(team.most_used)
    session.conclude(fields, (f"{name + ':':<28}{value:.10g}" for name, value in fields.items()))
