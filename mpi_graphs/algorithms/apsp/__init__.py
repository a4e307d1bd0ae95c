"""All-pairs shortest paths."""

from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.apsp import solving
from mpi_graphs.algorithms.apsp.centrality import CENTRALITIES
from mpi_graphs.algorithms.apsp.headline import headline
from mpi_graphs.algorithms.apsp.knockouts import HARM
from mpi_graphs.algorithms.differences import Agreement, largest_relative_difference
from mpi_graphs.algorithms.options import ANNOUNCE, CHECKPOINT, MODE, WEIGHT_SCALE
from mpi_graphs.algorithms.problem import Command, Method, Problem
from mpi_graphs.algorithms.sources import SOURCES, TARGETS
from mpi_graphs.errors import InputError
from mpi_graphs.option import Option

_DESCRIPTION = """Find a graph's mean distance, diameter and centralities, or the harm of removing sets of vertices.

examples:
  mpirun -n 8 python -m mpi_graphs.apsp network.txt -o eccentricities.csv
  mpirun -n 8 python -m mpi_graphs.apsp network.txt --sources 1000 --matrix distances.h5
  python -m mpi_graphs.apsp roads.csv --sources origins.txt --targets destinations.txt --matrix table.csv
  mpirun -n 8 python -m mpi_graphs.apsp proteins.csv --undirected --knockouts candidates.txt -o ranking.csv
  mpirun -n 48 python -m mpi_graphs.apsp          (a small scale-free graph on POETS)
"""


_OPTIONS = {
    "sources": SOURCES,
    "targets": TARGETS,
    "centrality": Option("choice", "also find how near the other vertices are to each", choices=CENTRALITIES),
    "matrix": Option(
        "any",
        "write the distances, as .h5 or as a table: .csv, .tsv, .parquet or .npy (default: beside -o)",
        "FILE",
        role="output",
        parsing={"nargs": "?", "const": ""},
        from_text=Path,
        takes_switch=True,
    ),
    "announce": ANNOUNCE,
    "knockouts": Option(
        "any", "remove the vertices on each line of this file in turn, and report the harm", "FILE", role="vertices"
    ),
    "rank_by": Option(
        "choice", "the measure of harm that orders knockouts", choices=tuple(HARM), default="mean_distance"
    ),
    "mode": MODE._replace(
        purpose=f"on POETS, {MODE.purpose}; auto is sync", choices=("auto", *MODE.choices), default="auto"
    ),
    "scaling": Option(
        "choice",
        "on POETS, cover all sources by repeated runs (time), longer messages (data), copies of the graph (cloning), "
        "or all three (combined, the default)",
        choices=("combined", "time", "data", "cloning"),
    ),
    "width": Option("count", "on POETS, follow this many sources in each copy of the graph", "K"),
    "clones": Option("count", "on POETS, put this many copies of the graph on the machine", "N"),
    "weight_scale": WEIGHT_SCALE,
    "checkpoint": CHECKPOINT,
}


def _example(arguments: Any) -> tuple[str, dict[str, Any]]:
    if arguments.matrix:
        raise InputError("the only file name was taken as that of --matrix; name the GRAPH before it")
    return "scale-free:vertices=96,degree=3", {"platform": "poets"}


def _adjust(arguments: Any) -> None:
    if arguments.matrix == "":
        if not arguments.output:
            raise InputError("--matrix needs a FILE, or -o to put it beside")
        arguments.matrix = str(arguments.output.with_suffix(".matrix.csv" if arguments.targets else ".matrix.h5"))


PROBLEM = Problem(
    name="apsp",
    purpose="find the mean distance, the diameter and centralities, or the harm of removing vertices",
    options=_OPTIONS,
    weights="by default",
    methods={
        "native": {"searches": Method(".native", ("checkpoint",))},
        "poets": {
            "vertex": Method(".poets", ("mode", "scaling", "width", "clones", "weight_scale", "boxes", "mapping"))
        },
    },
    check=solving.check,
    solve=solving.solve,
    verify=solving.verify,
    agreement=Agreement(largest_relative_difference, 1e-5),
    headline=headline,
    command=Command(_DESCRIPTION, _example, adjust=_adjust),
)
