"""Write a graph in the format that the output's name gives, keeping its labels.

  .h5               our own file: the fastest to read, and it keeps everything
  .txt .csv .tsv    an edge list; add .gz, .bz2, .xz or .zst to compress it
  .parquet          the same, as Parquet
  .mtx .gr .graph   Matrix Market, DIMACS, METIS
  .badj .npz        BADJ, SciPy's sparse matrix
  .graphml .gml     through NetworkX
  .bin .pairs32     16-bit or 32-bit (source, destination) pairs

Where a format only numbers its vertices, the labels go to OUTPUT.labels.h5, and are read back from there.

example:
  mpirun -n 8 python -m mpi_graphs convert web.txt web.h5
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import graph_lines
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.comm.memory import parse_size
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import InputError
from mpi_graphs.formats.companions import files_of
from mpi_graphs.formats.detect import settle_format
from mpi_graphs.formats.load import names_a_generator
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing import external_sort
from mpi_graphs.formats.plumbing.files import COMPRESSORS, check_output
from mpi_graphs.formats.plumbing.locate import located
from mpi_graphs.formats.registry import format_to_write
from mpi_graphs.formats.save import save_graph
from mpi_graphs.report.words import field

_ONLY_BADJ = "--memory-limit is for making an uncompressed .badj file from an edge list in text or a generator"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help=options.GRAPH_HELP)
    options.add_reading(parser)
    add_writing(parser)


def add_writing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("destination", nargs="?", type=Path, metavar="OUTPUT", help="the file to write")
    group = options.add_reporting(parser)
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="another way to name OUTPUT")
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
    session.comm.bcast(lambda: check_output(output, files_of(arguments.graph)))

    if arguments.memory_limit:
        return _sort_on_disk(arguments, session, output, format)
    graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    notes = save_graph(graph, output, format)
    for note in notes:
        session.note(note)
    summary = {**describe(graph), "ranks": session.comm.size, "output": str(output), "format": format}
    lines = [*graph_lines(summary), field("Wrote", f"{output} ({format})")]
    session.conclude({**summary, "notes": [*graph.notes, *notes]}, lines)


def _sort_on_disk(arguments: argparse.Namespace, session: Session, output: Path, format: str) -> None:
    limit = parse_size(arguments.memory_limit, "--memory-limit")
    given = options.reading_options(arguments)
    if format != "badj" or output.suffix.lower() in COMPRESSORS:
        raise InputError(_ONLY_BADJ)
    if given["combine"]:
        raise InputError("--combine is for weights, and --memory-limit writes none")
    comm, given_format = session.comm, given.pop("format", None)
    shaping = {name: given.pop(name) for name in ("undirected", "simple")}
    reading = ReadOptions(False, weight=getattr(arguments, "weight", None), undirected=shaping["undirected"], **given)

    def convert(source: str, reading: ReadOptions, parts: Sequence[Path] = ()) -> external_sort.Converted:
        return comm.bcast(
            lambda: external_sort.convert(alone(), source, output, limit, reading, parts=parts, **shaping)
        )

    if comm.bcast(lambda: names_a_generator(arguments.graph)):
        if given_format or reading.beyond(()):
            raise InputError(f"{arguments.graph}: a generator takes no options for reading")
        done = convert(arguments.graph, reading)
    else:
        with located(comm, arguments.graph, must_fit_memory=False) as found:
            name, reading, notes = comm.bcast(lambda: settle_format(found, given_format, reading))
            if name != "edges":
                raise InputError(_ONLY_BADJ)
            done = convert(str(found.path), reading, found.parts)
        done = done._replace(notes=[found.reword(note) for note in (*found.notes, *notes, *done.notes)])
    for note in done.notes:
        session.note(note)
    summary = {"graph": arguments.graph, **done._asdict(), "output": str(output), "format": format}
    summary["measured"] = {"peak_rank_bytes": peak_bytes()}
    size = f"{arguments.graph}: {done.vertices:,} vertices, {done.edges:,} edges, without any weights"
    session.conclude(summary, [field("Graph", size), field("Wrote", f"{output} ({format})")])
