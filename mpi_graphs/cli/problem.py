"""The command of any problem, made from its declaration."""

import argparse
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from mpi_graphs.algorithms.job import files_of_program
from mpi_graphs.algorithms.planner import Plan, make_plan
from mpi_graphs.algorithms.problem import Headline, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.cli import driver, options, restarts
from mpi_graphs.cli.session import Session, stdout_to_stderr
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import names_a_generator
from mpi_graphs.formats.options import RESHAPING
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kinds import options_of
from mpi_graphs.report.words import field, table


class ProblemCommand:
    """A problem's command. It has what the module of any other command has."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.__doc__ = problem.command.description or f"{problem.purpose[:1].upper()}{problem.purpose[1:]}."

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        problem = self._problem
        nargs = "?" if problem.command.example or not problem.needs_graph else None
        parser.add_argument("graph", nargs=nargs, metavar="GRAPH", help=options.GRAPH_HELP)
        group = parser.add_argument_group(problem.name)
        for name, option in problem.own_options.items():
            options.add_option(group, name, option)
        if problem.command.subgraph:
            group.add_argument("--subgraph", type=Path, metavar="FILE", help=problem.command.subgraph)
        options.add_reading(parser)
        options.add_platform(parser)
        taken = {
            name for methods in problem.methods_by_kind.values() for each in methods.values() for name in each.takes
        }
        options.add_placement(
            parser, problem.methods_by_kind, () if problem.program is None else options_of().keys() - taken
        )
        if "checkpoint" in problem.options:
            restarts.add_checkpoint(parser)
        options.add_result_options(parser)

    def run(self, arguments: argparse.Namespace, session: Session) -> None:
        problem = self._problem
        if arguments.graph is None and problem.command.example:
            driver.use_example(arguments, session, problem)
        if problem.command.adjust:
            problem.command.adjust(arguments)
        flagged = {name: each for name, each in problem.own_options.items() if name != "checkpoint"}
        given = options.values_of(flagged, arguments, session)
        inputs = [value for name, value in given.items() if flagged[name].role in ("vertices", "input")]
        outputs = {name: value for name, value in given.items() if flagged[name].role == "output"}
        machine = driver.prepare(arguments, session, [*_paths_among(inputs), *files_of_program(problem)], outputs)
        if "checkpoint" in problem.options:
            given["checkpoint"] = restarts.checkpoint_of(arguments, session)
        if "announce" in problem.options:
            given["announce"] = session.note

        given |= {"verify": arguments.verify, **options.platform_options(arguments)}
        plan = make_plan(problem, machine, given, session.comm, options.reading_options(arguments))
        graph = (
            _read_graph(plan, arguments.graph, session) if arguments.graph is not None else Graph.empty(session.comm)
        )
        with stdout_to_stderr() if problem.program and arguments.json else nullcontext():
            result = plan.run(graph)
        deliver(arguments, session, result, [field("Wrote", str(path)) for path in outputs.values()])


def deliver(arguments: argparse.Namespace, session: Session, result: Result, more: Sequence[str] = ()) -> None:
    """Write a result's files, and print its summary under its problem's headline, with these further lines."""
    problem = result.plan.problem
    has_headline = problem.headline and not result.summary.get("estimated")
    text, top_title, details, ranking = problem.headline(result) if has_headline else Headline(problem.name)
    lines = [*details, *(table(ranking[0], ranking[1 : arguments.top + 1]) if ranking else ()), *more]
    driver.deliver(arguments, session, result, text, top_title, lines)


def _paths_among(values: list[object]) -> list[str]:
    items = [item for value in values for item in (value if isinstance(value, list) else [value])]
    return [os.fspath(item) for item in items if isinstance(item, str | Path)]


def _read_graph(plan: Plan, source: str, session: Session) -> Graph:
    if plan.method.streams:
        from mpi_graphs.engines.stream import UNCHANGEABLE, is_streamable

        if session.comm.bcast(lambda: is_streamable(source, plan.reading["format"])):
            if any(plan.reading[name] for name in RESHAPING):
                raise InputError(
                    f"{UNCHANGEABLE}; give --undirected, --simple or --combine to `convert` when you make it"
                )
        elif not session.comm.bcast(lambda: names_a_generator(source)):
            session.note(
                "only a .badj file can stay on disk, so this graph is loaded into memory first; see "
                "convert --memory-limit"
            )
    return options.announced(plan.load(source), session, plan.names_vertices)
