"""A CSV file of commands with their measured times, as jobs that can be priced on any variant of a machine."""

import argparse
import csv
import math
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.problem import PROBLEM_NAMES
from mpi_graphs.algorithms.programs import names_a_program
from mpi_graphs.cli import command_for
from mpi_graphs.cli.parser import Answered
from mpi_graphs.cli.session import Session
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.hardware.platform import Platform, built_in_files, load_platform
from mpi_graphs.messages.message import flag
from mpi_graphs.messages.suggestions import did_you_mean
from mpi_graphs.studies.fit import TIMES, Measurement

_COMMANDS = (*PROBLEM_NAMES, "estimate", "run")
#: What may stand before a command's name, as it was typed.
_PROGRAM = re.compile(
    r"\s*(?:(?:mpirun|mpiexec|srun)\s+(?:--\S+\s+)*-np?\s*(\d+)\s+(?:--\S+\s+)*)?"
    r"(?:mpi-graphs\s+|python3?\s+-m\s+mpi_graphs[.\s]\s*)?"
)
_WRITING = ("output", "trace", "subgraph", "matrix", "checkpoint")


class _Recording(Session):
    """A session that prints nothing, and keeps the summary."""

    summary: Mapping[str, Any] = {}

    def note(self, message: str) -> None:
        pass

    def conclude(self, summary: Mapping[str, Any], lines: Iterable[str]) -> None:
        self.summary = summary


def read_measurements(path: Path, machine: Platform, comm: Communicator) -> list[Measurement]:
    """Read the file, and check every row before any job runs. Collective."""
    measurements = []
    for line, row in comm.bcast(lambda: _rows_of(path)):
        place = f"{path}, line {line}"
        with _naming(place):
            figure, seconds = _time_of(row)
            command, arguments = _parsed(row["job"] or "", machine)
        predict = partial(_modelled, command, arguments, figure, place, comm)
        measurements.append(Measurement(row["job"], seconds, predict))
    return measurements


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except MpiGraphsError as error:
        raise InputError(f"{place}: " + error.message) from error


def _rows_of(path: Path) -> list[tuple[int, dict[str, Any]]]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        if unclosed := [number for number, line in enumerate(text.split("\n"), 1) if line.count('"') % 2]:
            raise InputError(f"{path}, line {unclosed[0]}: it opens a quote, and does not close it")
        reader = csv.DictReader(StringIO(text), skipinitialspace=True)
        rows = [(reader.line_num, row) for row in reader]
    except InputError:
        raise
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', 'it is not CSV text')}") from None
    if "job" not in (reader.fieldnames or ()) or not set(TIMES) & set(reader.fieldnames or ()):
        raise InputError(f"{path}, line 1: it must name the columns job, and {' or '.join(TIMES)}")
    return rows


def _time_of(row: Mapping[Any, Any]) -> tuple[str, float]:
    if None in row:
        raise InputError("it has more cells than the first line; put a job that has commas in double quotes")
    given = [name for name in TIMES if (row.get(name) or "").strip()]
    if len(given) != 1:
        raise InputError(f"a row has one time, as {' or as '.join(TIMES)}")
    try:
        seconds = float(row[given[0]])
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(f"{given[0]} must be a number above 0, not {row[given[0]]!r}")
    return given[0], seconds


def _parsed(job: str, machine: Platform) -> tuple[Any, argparse.Namespace]:
    program = _PROGRAM.match(job)
    assert program
    try:
        name, *words = shlex.split(job[program.end() :]) or [""]
    except ValueError as error:
        raise InputError(f"its job cannot be split into words: {error}") from None
    if name not in _COMMANDS and not names_a_program(name):
        raise InputError(
            f"a job begins with one of {', '.join(_COMMANDS)} and FILE.py:NAME, not {name!r}"
            + did_you_mean(name, _COMMANDS)
        )
    command, parser, words = command_for([name, *words])
    parser.set_defaults(platform=None)
    try:
        arguments = parser.parse_words(words)
    except Answered:
        raise InputError("its job asks for help, and runs nothing") from None
    named = Path(arguments.platform or machine.name).stem
    if named != machine.name and not (named in built_in_files() and _is_made_from(machine, named)):
        raise InputError(f"its job is for {arguments.platform}, and the fit for {machine.name}")
    for option in _WRITING:
        if getattr(arguments, option, None):
            raise InputError(f"its job is run many times, so it cannot have {flag(option)}")
    ranks = arguments.launched_ranks or program[1]
    if machine.kind == "spinnaker" and getattr(arguments, "wire", "none") != "none":
        # So that it is the same job on any number of ranks, and quick.
        arguments.workers = arguments.workers or int(ranks or 1)
        arguments.wire = "bulk" if getattr(arguments, "method", None) not in ("snn", "multicast") else None
    return command, arguments


def _is_made_from(machine: Platform, built_in: str) -> bool:
    """Tell whether a user's platform may be a variant of this built-in one, as an earlier fit is."""
    return machine.name not in built_in_files() and load_platform(built_in).kind == machine.kind


def _modelled(
    command: Any, arguments: argparse.Namespace, figure: str, place: str, comm: Communicator, machine: Platform
) -> float:
    session = _Recording(comm)
    with _naming(place), redirect_stdout(StringIO()):
        if both := set(arguments.set or ()) & set(machine.overridden):
            raise InputError(f"its job sets {min(both)}, which the fit sets too")
        session.words = [place]
        command.run(argparse.Namespace(**vars(arguments) | {"platform": machine, "json": False}), session)
        if seconds := comm.bcast(lambda: session.summary["modelled"][figure]):
            return seconds
        raise InputError(f"{machine.name} gives this job no time")
