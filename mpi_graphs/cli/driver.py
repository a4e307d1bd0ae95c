"""The steps that every algorithm's command takes before and after its own."""

import argparse
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.hardware import timeline
from mpi_graphs.hardware.platform import Platform, load_platform
from mpi_graphs.messages.message import flag


def use_example(arguments: argparse.Namespace, session: Session, problem: Problem) -> None:
    """Fill in the problem's example wherever the user has chosen nothing, and say which command that makes."""
    assert problem.command.example
    arguments.graph, defaults = problem.command.example(arguments)
    first = session.words[: 2 if session.words[1:2] == [problem.name] else 1]
    words = [*first, arguments.graph]
    for name, value in defaults.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, str(value))
            words += [flag(name), str(value)]
    session.note(
        f"no GRAPH given, so this runs the example: {session.command_line([*words, *session.words[len(first) :]])}"
    )


def prepare(
    arguments: argparse.Namespace, session: Session, side_files: Iterable[str] = (), outputs: Mapping[str, Any] = {}
) -> Platform:
    """Check the output files, and load the machine. `outputs` are a problem's own, by their options."""
    others = {"subgraph": getattr(arguments, "subgraph", None), **outputs}
    paths = {name: Path(path) for name, path in others.items() if path}

    def check() -> Platform:
        if arguments.output or arguments.trace or paths:
            _check_outputs(arguments, paths, [arguments.platform, *side_files])
        platform = load_platform(arguments.platform or "native", arguments.set)
        if arguments.trace and platform.kind == "memristive" and not platform.knows("clock_mhz"):
            raise InputError(f"{platform.name} has no published clock rate, so --trace needs --set clock_mhz=N")
        return platform

    return session.comm.bcast(check)


def _check_outputs(arguments: argparse.Namespace, others: Mapping[str, Path], side_files: list[str | None]) -> None:
    from mpi_graphs.formats.companions import files_of
    from mpi_graphs.formats.plumbing.files import check_output
    from mpi_graphs.formats.registry import format_to_write
    from mpi_graphs.formats.stored.results import check_result_name
    from mpi_graphs.formats.stored.trace import check_trace_name

    result, inputs = arguments.output, [*files_of(arguments.graph or ""), *map(Path, filter(None, side_files))]
    if arguments.trace:
        check_trace_name(arguments.trace)
    if result:
        check_result_name(result)
    if "subgraph" in others:
        format_to_write(others["subgraph"], None)
    for path in filter(None, [arguments.trace, result, *others.values()]):
        check_output(path, inputs)
    for name, path in others.items():
        if result and result.resolve() == path.resolve():
            raise InputError(f"{flag(name)} and -o name the same file")


def deliver(
    arguments: argparse.Namespace,
    session: Session,
    result: Result,
    headline: str,
    top_title: str = "",
    details: Iterable[str] = (),
) -> None:
    """Write a result's files and print its summary. Verify first, so a wrong result never replaces an earlier file."""
    for note in result.notes:
        session.note(note)
    if arguments.verify:
        result.verify()
    top = result.top(arguments.top) if result.values.ndim == 1 else []
    result.summary["top"] = [{"label": label, "value": value} for label, value in top]
    notes: list[str] = []
    if arguments.output:
        result.save(arguments.output, session.command_line())
    if (path := getattr(arguments, "subgraph", None)) and result.subgraph:
        from mpi_graphs.formats.save import save_graph

        with result.writing():
            notes += save_graph(result.subgraph, path)
    if arguments.trace and timeline.current:
        from mpi_graphs.formats.stored.trace import write_trace

        with result.writing():
            notes += write_trace(session.comm, arguments.trace, timeline.current, result.ledger, result.platform)
    for note in notes:
        session.note(note)
    result.summary["measured"]["wall_seconds"] = time.perf_counter() - session.started
    if session.comm.is_root:
        from mpi_graphs.cli.summary import result_lines

        written = [each for each in (arguments.output, path, arguments.trace) if each]
        session.conclude(result.summary, result_lines(result, headline, top_title, details, written))
