"""Write a graph in the format that the output's name gives, keeping its labels.

  .h5               our own file: the fastest to read, and it keeps everything
  .txt .csv .tsv    an edge list; add .gz, .bz2 or .xz to compress it
  .mtx .gr .graph   Matrix Market, DIMACS, METIS
  .badj .npz        BADJ, SciPy's sparse matrix
  .graphml .gml     through NetworkX
  .bin .pairs32     16-bit or 32-bit (source, destination) pairs

Where a format only numbers its vertices, the labels go to OUTPUT.labels.h5, and are read back from there.

example:
  mpirun -n 8 python -m mpi_graphs convert web.txt web.h5
"""

import argparse
from pathlib import Path

from mpi_graphs.algorithms.result import describe
from mpi_graphs.algorithms.sharing import alone
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field, graph_size
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.comm.memory import parse_size
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing import external_sort
from mpi_graphs.formats.plumbing.files import COMPRESSORS, check_output
from mpi_graphs.formats.registry import files_of, format_to_write
from mpi_graphs.formats.save import save_graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help=options.GRAPH_HELP)
    options.add_reading(parser)
    add_writing(parser)


def add_writing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("destination", nargs="?", type=Path, metavar="OUTPUT", help="the file to write")
    group = options.add_reporting(parser)
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="the same as OUTPUT")
    group.add_argument("--to", metavar="NAME", help="the format to write, if the name does not tell")
    group.add_argument(
        "--memory-limit", metavar="SIZE", help="as in 2G: sort on disk to make BADJ of a larger edge list"
    )
    group.add_argument("--unweighted", action="store_true", help="leave the weights out")


def run(arguments: argparse.Namespace, session: Session) -> None:
    if bool(arguments.output) == bool(arguments.destination):
        raise InputError("name the file to write once, as OUTPUT or with -o")
    output = arguments.output or arguments.destination
    format = format_to_write(output, arguments.to)
    session.comm.from_root(lambda: check_output(output, files_of(arguments.graph)))

    if arguments.memory_limit:
        return _sort_on_disk(arguments, session, output, format)
    graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    notes = save_graph(graph, output, format)
    for note in notes:
        session.note(note)
    summary = {**describe(graph), "ranks": session.comm.size, "output": str(output), "format": format}
    lines = [field("Graph", f"{graph.name}: {graph_size(summary)}"), field("Wrote", f"{output} ({format})")]
    session.conclude({**summary, "notes": [*graph.notes, *notes]}, lines)


def _sort_on_disk(arguments: argparse.Namespace, session: Session, output: Path, format: str) -> None:
    limit, given = parse_size(arguments.memory_limit, "--memory-limit"), options.reading_options(arguments)
    is_plain = format == "badj" and output.suffix.lower() not in COMPRESSORS
    if not is_plain or options.format_of(arguments, session) not in ("edges", "generator"):
        raise InputError("--memory-limit is for making an uncompressed .badj file from an edge list or a generator")
    given.pop("format", None)
    shaping = {name: given.pop(name) for name in ("undirected", "simple")}
    reading = ReadOptions(weights=False, **given)
    done = session.comm.from_root(
        lambda: external_sort.convert(alone(), arguments.graph, output, limit, reading, **shaping)
    )
    for note in done.notes:
        session.note(note)
    summary = {"graph": arguments.graph, **done._asdict(), "output": str(output), "format": format}
    summary["measured"] = {"peak_rank_bytes": peak_bytes()}
    size = f"{arguments.graph}: {done.vertices:,} vertices, {done.edges:,} edges, without any weights"
    session.conclude(summary, [field("Graph", size), field("Wrote", f"{output} ({format})")])
