"""Measure this host's disk, memory and computing into a platform file, and check the model against real streaming runs.

Scratch files of 20 bytes a vertex go to --folder, which should be on the disk that graphs will be read from.

example:
  mpi-graphs calibrate -o host.toml
  mpi-graphs pagerank huge.badj --platform host.toml --iterations 20
"""

import argparse
from pathlib import Path

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output, write_bytes
from mpi_graphs.hardware.platform import as_toml
from mpi_graphs.report.words import field, quantity, table
from mpi_graphs.studies.calibrate import calibrate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vertices", type=int, default=2**25, metavar="N", help="the size of the test graphs (default: 2^25)"
    )
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where scratch files go (default: the current folder)",
    )
    group = options.add_reporting(parser)
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("host.toml"),
        metavar="FILE",
        help="the platform file to write (default: host.toml)",
    )


def run(arguments: argparse.Namespace, session: Session) -> None:
    if session.comm.size > 1 or not 2**12 <= arguments.vertices < 2**31:
        raise InputError("calibrate runs without mpirun, on 2^12 to 2^31 --vertices")
    for path in (arguments.output, arguments.folder / "scratch.badj"):
        check_output(path)
    host, report = calibrate(arguments.folder, arguments.vertices)
    write_bytes(arguments.output, [as_toml(host).encode()])

    def cells(name: str, check: dict) -> list[str]:
        measured = check["measured_seconds"]
        predictions = (check[key] for key in ("predicted_seconds", "with_dependent_latency_seconds"))
        shown = [f"{quantity(each, 's')} ({each / measured:.2g}x)" for each in predictions]
        return [name, f"{check['remote_share']:.0%}", quantity(measured, "s"), *shown, check["bottleneck"]]

    header = ["graph", "remote", "measured", "predicted", "with dependent latency", "bottleneck"]
    lines = [
        *(f"{key:<28}{entry.value:,}" for key, entry in host.entries.items()),
        field("Check", "3 iterations of PageRank streamed from the disk; the paper claims a factor of two"),
        *table(header, (cells(*each) for each in report["checks"].items())),
        field("Wrote", str(arguments.output)),
    ]
    session.conclude({"values": {key: entry.value for key, entry in host.entries.items()}, **report}, lines)
