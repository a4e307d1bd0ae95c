"""Shortest paths from one vertex, or from the nearest of several."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.differences import Agreement, largest_relative_difference
from mpi_graphs.algorithms.options import MODE, SOURCE, WEIGHT_SCALE
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.sssp import solving
from mpi_graphs.algorithms.sssp.instance import source_ids
from mpi_graphs.errors import InputError, warn_of
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted, field

_DESCRIPTION = """Find the shortest paths from one vertex, and what that would cost on an emulated machine.

examples:
  mpirun -n 8 python -m mpi_graphs.sssp roads.txt --source 1 --target 4711
  mpirun -n 48 python -m mpi_graphs.sssp roads.txt --platform poets --mode async -o run.h5
  mpirun -n 48 python -m mpi_graphs.sssp small.txt --platform spin5 --mode sync --trace run.json
  mpirun -n 8 python -m mpi_graphs.sssp crust.npy --spacing 50 --source 0,9,9 --receivers array.csv -o times.h5
  mpirun -n 48 python -m mpi_graphs.sssp          (a small weighted grid on POETS)
"""
_LONGEST_PATH_SHOWN, _MOST_PATHS_SHOWN = 200, 20


def _sources_from_text(text: str) -> Path | list[str]:
    return Path(text) if os.path.exists(text) else [label for label in text.split(",") if label]


def _sources_as_ids(graph: Graph, sources: Any) -> list[int]:
    ids, notes = source_ids(graph, None, sources)
    warn_of(notes if graph.comm.is_root else ())
    return ids.tolist()


_OPTIONS = {
    "source": SOURCE,
    "sources": Option(
        "any",
        "start from all of these; each distance is from the nearest",
        "A,B|FILE",
        role="vertices",
        from_text=_sources_from_text,
        as_ids=_sources_as_ids,
    ),
    "nearest": Option("switch", "add each vertex's nearest source to the output file; of several, the lowest label"),
    "cutoff": Option("length", "go no farther than this distance", "D"),
    "reverse": Option("switch", "find the paths to the source, and not from it"),
    "targets": Option(
        "any",
        "print a path to this vertex; may be repeated",
        "LABEL",
        role="vertices",
        default=(),
        other_flags=("--target",),
        parsing={"action": "append"},
    ),
    "receivers": Option(
        "any",
        "print a path to each line of this file: a label, or a grid's point i j k",
        "FILE",
        role="vertices",
        from_text=Path,
    ),
    "predecessors": Option("switch", "add each vertex's predecessor to the output file"),
    "path_edges": Option("switch", "keep the edges of all shortest paths, as the result's subgraph", has_flag=False),
    "mode": MODE._replace(
        purpose=f"{MODE.purpose}; auto takes the fastest way that the machine has",
        choices=("auto", *MODE.choices),
        default="auto",
    ),
    "weight_scale": WEIGHT_SCALE,
    "model": Option("any", "on POETS, let this file from `advise --fit` choose for --mode auto", "FILE", role="input"),
}


def _headline(result: Result) -> Headline:
    facts, reverse = result.facts, result.summary["settings"]["reverse"]
    start = facts["source"] if facts["sources"] == 1 else f"the nearest of {facts['sources']:,} sources"
    text = f"{'to' if reverse else 'from'} {start} ({facts['mode']}): "
    text += f"{counted(facts['reached'], 'vertex', 'vertices')} reached"
    if facts["mean_distance"] is not None:
        text += f", at a mean distance of {facts['mean_distance']:.6g}"
    cells = [[str(each["source"]), f"{each['vertices']:,}"] for each in facts.get("nearest", ())]
    ranking = [["source", "nearest to"], *cells] if cells else []
    return Headline(text, "Farthest vertices", list(_path_lines(facts, reverse)), ranking)


def _path_lines(facts: Mapping[str, Any], reverse: bool) -> Iterator[str]:
    paths = facts.get("paths", [])
    for found in paths[:_MOST_PATHS_SHOWN]:
        path = (
            [",".join(map(str, point)) for point in found["points"]]
            if "points" in found
            else list(map(str, found["path"]))
        )
        if not path:
            yield field("Path", f"none {'from' if reverse else 'to'} {found['target']}")
            continue
        size = f"length {found['distance']:.10g}, {counted(len(path) - 1, 'edge')}"
        if len(path) > _LONGEST_PATH_SHOWN:
            path, size = [*path[:10], "...", *path[-10:]], f"{size}; --json has them all"
        yield field("Path", f"{' > '.join(path)} ({size})")
    if len(paths) > _MOST_PATHS_SHOWN:
        yield field("Path", f"{len(paths) - _MOST_PATHS_SHOWN:,} more are in --json and in an .h5 output")


def _adjust(arguments: Any) -> None:
    if arguments.nearest and arguments.output and arguments.output.suffix.lower() == ".npy":
        raise InputError("an .npy file holds only the distances; with --nearest write .csv, .parquet or .h5")
    arguments.path_edges = bool(arguments.subgraph)


PROBLEM = Problem(
    name="sssp",
    purpose="find the shortest paths from one vertex, or from several",
    options=_OPTIONS,
    weights="by default",
    methods={
        "native": {"native": Method(".native")},
        "memristive": {"spiking": Method(".spiking", lacks={"mode": None})},
        "poets": {"vertex": Method(".event_driven:run_advised", ("boxes", "mapping", "model"))},
    },
    vertex_programs={"vertex": Method(".event_driven")},
    check=solving.check,
    solve=solving.solve,
    verify=solving.verify,
    # The machines round distances to 32 bits.
    agreement=Agreement(largest_relative_difference, 1e-5),
    headline=_headline,
    command=Command(
        _DESCRIPTION,
        example=lambda arguments: ("grid2d:side=16,neighbors=8,weights=10-1000", {"platform": "poets"}),
        subgraph="write the edges of all shortest paths as a graph file",
        adjust=_adjust,
    ),
    warm_ups=lambda graph: [{"predecessors": True, "nearest": True}],
)
