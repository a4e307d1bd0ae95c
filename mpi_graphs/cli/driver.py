"""The steps that every algorithm's command takes before and after its own."""

import argparse
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms import Result
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.hardware import timeline
from mpi_graphs.hardware.platform import Platform, load_platform


def use_example(arguments: argparse.Namespace, session: Session, graph: str, defaults: Mapping[str, Any]) -> None:
    """Fill in a paper's example wherever the user has chosen nothing, and say which command that makes."""
    words = [session.words[0], graph]
    arguments.graph = graph
    for name, value in defaults.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)
            words += [f"--{name}", str(value)]
    session.note(f"no GRAPH given, so this runs the example: {session.command_line([*words, *session.words[1:]])}")


def prepare(arguments: argparse.Namespace, session: Session, side_files: Iterable[str | None] = ()) -> Platform:
    """Check what can be checked before the graph is read."""
    subgraph = getattr(arguments, "subgraph", None)

    def check() -> Platform:
        if arguments.output or subgraph or arguments.trace:
            _check_outputs(arguments, subgraph, [arguments.platform, *side_files])
        platform = load_platform(arguments.platform or "native", arguments.set)
        if arguments.trace and platform.kind == "memristive" and not platform.knows("clock_mhz"):
            raise InputError(f"{platform.name} has no published clock rate, so --trace needs --set clock_mhz=N")
        return platform

    return session.comm.bcast(check)


def _check_outputs(arguments: argparse.Namespace, subgraph: Path | None, side_files: list[str | None]) -> None:
    from mpi_graphs.formats.companions import files_of
    from mpi_graphs.formats.plumbing.files import check_output
    from mpi_graphs.formats.registry import format_to_write
    from mpi_graphs.formats.stored.results import check_result_name
    from mpi_graphs.formats.stored.trace import check_trace_name

    result, inputs = arguments.output, [*files_of(arguments.graph or ""), *map(Path, filter(None, side_files))]
    if arguments.trace:
        check_trace_name(arguments.trace)
        check_output(arguments.trace, inputs)
    if result:
        check_result_name(result)
        check_output(result, inputs)
    if subgraph:
        format_to_write(subgraph, None)
        check_output(subgraph, inputs)
    if result and subgraph and result.resolve() == subgraph.resolve():
        raise InputError("--subgraph and -o name the same file")


def deliver(
    arguments: argparse.Namespace,
    session: Session,
    result: Result,
    headline: str,
    top_title: str = "",
    details: Iterable[str] = (),
) -> None:
    """Verify first, so that a wrong result never replaces an earlier file."""
    for note in result.notes:
        session.note(note)
    if arguments.verify:
        result.verify()
    result.summary["top"] = [{"label": label, "value": value} for label, value in result.top(arguments.top)]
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
