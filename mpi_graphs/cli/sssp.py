"""Find the shortest paths from one vertex, and what that would cost on an emulated machine.

examples:
  mpirun -n 8 python -m mpi_graphs.sssp roads.txt --source 1 --target 4711
  mpirun -n 48 python -m mpi_graphs.sssp roads.txt --platform poets --mode async -o run.h5
  mpirun -n 48 python -m mpi_graphs.sssp small.txt --platform spin5 --mode sync --trace run.json
  mpirun -n 8 python -m mpi_graphs.sssp crust.npy --spacing 50 --source 0,9,9 --receivers array.csv -o times.h5
  mpirun -n 48 python -m mpi_graphs.sssp          (a small weighted grid on POETS)
"""

import argparse
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.dispatch import choose
from mpi_graphs.algorithms.sssp import METHODS, sssp
from mpi_graphs.algorithms.sssp.instance import MODES, checked_limit
from mpi_graphs.cli import driver, options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field
from mpi_graphs.formats.side.vertex_sets import read_vertex_sets
from mpi_graphs.report.words import counted

EXAMPLE_GRAPH = "grid2d:side=16,neighbors=8,weights=10-1000"
_LONGEST_PATH_SHOWN, _MOST_PATHS_SHOWN = 200, 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=options.GRAPH_HELP)
    add = parser.add_argument_group("shortest paths").add_argument
    add("--source", metavar="LABEL", help=options.SOURCE_HELP)
    add("--sources", metavar="A,B|FILE", help="start from all of these; each distance is from the nearest")
    add("--cutoff", type=float, metavar="D", help="go no farther than this distance")
    add("--reverse", action="store_true", help="find the paths to the source, and not from it")
    add("--target", metavar="LABEL", action="append", default=[], help="print a path to this vertex; may be repeated")
    add(
        "--receivers",
        type=Path,
        metavar="FILE",
        help="print a path to each line of this file: a label, or a grid's point i j k",
    )
    add("--predecessors", action="store_true", help="add each vertex's predecessor to the output file")
    add("--subgraph", type=Path, metavar="FILE", help="write the edges of all shortest paths as a graph file")
    add("--unweighted", action="store_true", help=options.UNWEIGHTED_HELP)
    add(
        "--mode",
        choices=MODES,
        help=f"{options.MODE_HELP}; auto, the default, takes the fastest way that the machine has",
    )
    options.add_weight_scale(add)
    options.add_reading(parser)
    options.add_platform(parser)
    poets = options.add_placement(parser, METHODS)["poets"]
    poets.add_argument("--model", metavar="FILE", help="let this file from `advise --fit` choose for --mode auto")
    options.add_result_options(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.graph is None:
        driver.use_example(arguments, session, EXAMPLE_GRAPH, {"platform": "poets"})
    platform = driver.prepare(arguments, session, [arguments.receivers, arguments.model, arguments.sources])
    checked_limit("--cutoff", arguments.cutoff)
    placement = options.platform_options(arguments) | {"model": arguments.model}
    choose(sssp.__module__, METHODS, platform, **placement)

    graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    if arguments.receivers:
        sets, notes = read_vertex_sets(graph, arguments.receivers)
        arguments.target += [label for _, labels, _ in sets for label in labels]
        for note in notes:
            session.note(note)
    names = ("source", "cutoff", "reverse", "unweighted", "predecessors", "weight_scale")
    given = {name: getattr(arguments, name) for name in names}
    given["sources"] = session.comm.bcast(lambda: _sources(arguments.sources))
    given["path_edges"] = bool(arguments.subgraph)
    result = sssp(graph, platform, mode=arguments.mode or "auto", targets=arguments.target, **given, **placement)
    facts = result.facts
    start = facts["source"] if facts["sources"] == 1 else f"the nearest of {facts['sources']:,} sources"
    headline = f"{'to' if arguments.reverse else 'from'} {start} ({facts['mode']}): "
    headline += f"{counted(facts['reached'], 'vertex', 'vertices')} reached"
    if facts["mean_distance"] is not None:
        headline += f", at a mean distance of {facts['mean_distance']:.6g}"
    driver.deliver(arguments, session, result, headline, "Farthest vertices", _path_lines(facts, arguments.reverse))


def _sources(text: str | None) -> Path | list[str] | None:
    if text is None:
        return None
    return Path(text) if os.path.exists(text) else [label for label in text.split(",") if label]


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
