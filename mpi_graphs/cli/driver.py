"""The steps that every algorithm's command takes before and after its own."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms import Result
from mpi_graphs.cli.session import Session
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

    def check() -> Platform:
        if arguments.output:
            from mpi_graphs.formats.files import check_output
            from mpi_graphs.formats.registry import files_of
            from mpi_graphs.formats.results import check_result_name

            check_result_name(arguments.output)
            others = map(Path, filter(None, [arguments.platform, *side_files]))
            check_output(arguments.output, [*files_of(arguments.graph or ""), *others])
        return load_platform(arguments.platform or "native", arguments.set)

    return session.comm.from_root(check)


def deliver(
    arguments: argparse.Namespace,
    session: Session,
    result: Result,
    headline: str,
    top_title: str = "",
    details: Iterable[str] = (),
) -> None:
    """Verify first, so that a wrong result never replaces an earlier file."""
    for note in result.summary["notes"][len(result.graph.notes) :]:
        session.note(note)
    if arguments.verify:
        result.verify()
    result.summary["top"] = [{"label": label, "value": value} for label, value in result.top(arguments.top)]
    if arguments.output:
        result.save(arguments.output, session.command_line())
    if session.comm.is_root:
        from mpi_graphs.cli.summary import result_lines

        session.conclude(result.summary, result_lines(result, headline, top_title, details, arguments.output))
