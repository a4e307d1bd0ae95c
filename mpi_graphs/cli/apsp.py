"""Find a graph's mean distance, diameter and centralities, or rank sets of vertices by the harm of removing them.

examples:
  mpirun -n 8 python -m mpi_graphs.apsp network.txt -o eccentricities.csv
  mpirun -n 8 python -m mpi_graphs.apsp network.txt --sources 1000 --matrix distances.h5
  mpirun -n 8 python -m mpi_graphs.apsp proteins.csv --undirected --knockouts candidates.txt -o ranking.csv
  mpirun -n 48 python -m mpi_graphs.apsp          (a small scale-free graph on POETS)
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.apsp import METHODS, apsp, check_centrality
from mpi_graphs.algorithms.apsp.centrality import CENTRALITIES
from mpi_graphs.algorithms.apsp.knockouts import HARM, knockouts
from mpi_graphs.algorithms.dispatch import choose
from mpi_graphs.cli import driver, options, restarts
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field, table
from mpi_graphs.errors import InputError
from mpi_graphs.formats.companions import files_of
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.formats.stored.distance_matrix import check_matrix_name
from mpi_graphs.report.words import counted

EXAMPLE_GRAPH = "scale-free:vertices=96,degree=3"
_BARS, _BAR_WIDTH = 16, 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=options.GRAPH_HELP)
    add = parser.add_argument_group("all pairs").add_argument
    add(
        "--sources",
        metavar="N|FILE|A,B",
        help="start paths only at a random sample of N vertices, or at the listed ones",
    )
    add("--unweighted", action="store_true", help=options.UNWEIGHTED_HELP)
    add("--centrality", choices=CENTRALITIES, help="also find how near the other vertices are to each")
    add("--matrix", nargs="?", const="", metavar="FILE", help="write the distances to HDF5 (default: beside -o)")
    add(
        "--knockouts", metavar="FILE", help="remove the vertices on each line of this file in turn, and report the harm"
    )
    add(
        "--rank-by",
        choices=HARM,
        default="mean_distance",
        help="the measure of harm that orders those lines (default: mean_distance)",
    )
    options.add_reading(parser)
    options.add_platform(parser)
    add = options.add_placement(parser, METHODS)["poets"].add_argument
    add("--mode", choices=("auto", "sync", "async"), help=f"{options.MODE_HELP}; auto, the default, is sync")
    add(
        "--scaling",
        choices=("combined", "time", "data", "cloning"),
        help="cover all sources by repeated runs (time), longer messages (data), copies of the graph "
        "(cloning), or all three (combined, the default)",
    )
    add("--width", type=int, metavar="K", help="follow this many sources in each copy of the graph")
    add("--clones", type=int, metavar="N", help="put this many copies of the graph on the machine")
    options.add_weight_scale(add)
    restarts.add_checkpoint(parser)
    options.add_result_options(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.graph is None:
        if arguments.matrix:
            raise InputError("the only file name was taken as that of --matrix; name the GRAPH before it")
        driver.use_example(arguments, session, EXAMPLE_GRAPH, {"platform": "poets"})
    side_files = [arguments.sources, arguments.knockouts]
    platform, matrix = driver.prepare(arguments, session, side_files), _matrix_path(arguments)
    placement = options.platform_options(arguments) | {
        name: getattr(arguments, name) for name in ("scaling", "width", "clones", "weight_scale")
    }
    placement["mode"] = None if arguments.mode == "auto" else arguments.mode
    checkpoint = restarts.checkpoint_of(arguments, session)
    choose(apsp.__module__, METHODS, platform, checkpoint=checkpoint, **placement)
    check_centrality(arguments.centrality, checkpoint)
    if arguments.knockouts and (matrix or arguments.centrality or arguments.verify or platform.kind != "native"):
        raise InputError("--knockouts runs on native, without --matrix, --centrality and --verify")
    if matrix:
        inputs = [*files_of(arguments.graph), *map(Path, filter(None, side_files))]
        check_matrix_name(matrix)
        session.comm.bcast(lambda: check_output(matrix, inputs))

    graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    given = {"sources": session.comm.bcast(lambda: _sources(arguments.sources)), "unweighted": arguments.unweighted}
    given["checkpoint"] = checkpoint
    if arguments.knockouts:
        result = knockouts(graph, arguments.knockouts, rank_by=arguments.rank_by, **given)
        details = list(_ranking_lines(result.facts["knockouts"], arguments.top))
    else:
        given["centrality"] = arguments.centrality
        result = apsp(graph, platform, matrix=matrix, announce=session.note, **given, **placement)
        details = [*_histogram_lines(result.facts["histogram"]), *([field("Wrote", str(matrix))] if matrix else [])]
    facts = result.facts
    headline = f"{counted(facts['connected_pairs'], 'connected pair')} from {counted(facts['sources'], 'source')}"
    if facts["connected_pairs"]:
        headline += f": mean distance {facts['mean_distance']:.10g}, diameter {facts['diameter']:.10g}"
    if "clones" in facts:
        scaling = f"{facts['mode']}: {counted(facts['runs'], 'run')} on {counted(facts['clones'], 'copy', 'copies')} "
        scaling += f"of the graph, each following {counted(facts['width'], 'source')}"
        details.insert(0, field("Scaling", scaling))
    title = f"Highest {arguments.centrality} centralities" if arguments.centrality else "Highest eccentricities"
    driver.deliver(arguments, session, result, headline, title, details)


def _sources(text: str | None) -> int | str | list[str] | None:
    if text is None or os.path.exists(text):
        return text
    if text.isdecimal():
        return int(text)
    return [label for label in text.split(",") if label] if "," in text else text


def _matrix_path(arguments: argparse.Namespace) -> Path | None:
    if arguments.matrix != "":
        if arguments.matrix and arguments.output and Path(arguments.matrix).resolve() == arguments.output.resolve():
            raise InputError("--matrix and -o name the same file")
        return arguments.matrix and Path(arguments.matrix)
    if not arguments.output:
        raise InputError("--matrix needs a FILE, or -o to put it beside")
    return arguments.output.with_suffix(".matrix.h5")


def _histogram_lines(histogram: dict[str, Any]) -> Iterator[str]:
    counts, group = histogram["counts"], -(-len(histogram["counts"]) // _BARS) or 1
    bars = {start * histogram["width"]: sum(counts[start : start + group]) for start in range(0, len(counts), group)}
    rows = [
        [f"{start:g}", f"{n:,}", "#" * round(_BAR_WIDTH * n / max(bars.values()))] for start, n in bars.items() if n
    ]
    yield from table(["distance" if group * histogram["width"] == 1 else "from", "pairs", ""], rows) if rows else ()


def _ranking_lines(rows: list[dict[str, Any]], top: int) -> Iterator[str]:
    def cells(row: dict[str, Any]) -> list[str]:
        changes = ("none left" if row[name] is None else f"{row[f'{name}_change']:+,.6g}" for name in HARM)
        vertices = row["vertices"]
        return [str(row["set"]), *changes, vertices if len(vertices) <= 40 else f"{vertices[:40]}..."]

    yield field("Knockouts", f"{len(rows):,}; the most harmful, with their changes:")
    yield from table(["line", "mean distance", "diameter", "pairs", "vertices"], map(cells, rows[:top]))
