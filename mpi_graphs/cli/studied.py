"""The problems' options, for a study that takes any problem."""

import argparse
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from mpi_graphs.algorithms.mpi_program import mpi_problem
from mpi_graphs.algorithms.planner import Plan, make_plan
from mpi_graphs.algorithms.problem import PROBLEM_NAMES, Problem, problem_named
from mpi_graphs.algorithms.programs import problem_of
from mpi_graphs.algorithms.vertex_program import vertex_problem
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session, stdout_to_stderr
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import PlatformSource
from mpi_graphs.messages.message import flag
from mpi_graphs.option import Option

#: Gives the options of a problem that one study offers.
Offer = Callable[[Problem], Mapping[str, Option]]
PROBLEM_HELP = f"{', '.join(PROBLEM_NAMES)}; or your own vertex program or MPI function, as FILE.py:NAME"


def for_one_machine(problem: Problem) -> dict[str, Option]:
    return {name: each for name, each in problem.own_options.items() if each.suits_studies and each.has_flag}


def add_options(parser: argparse.ArgumentParser, offer: Offer = for_one_machine) -> None:
    """Add one flag for each name that any problem has. Its help says what it means to which."""
    group = parser.add_argument_group("the problems' options")
    for name, by_problem in _offered(offer).items():
        meanings: dict[str, list[str]] = {}
        for problem, each in by_problem.items():
            default = "" if each.default is None else f" (default: {each.default})"
            meanings.setdefault(each.purpose + default, []).append(problem)
        purpose = ". ".join(f"{', '.join(problems)}: {meaning}" for meaning, problems in meanings.items())
        first, *others = by_problem.values()
        choices = tuple(dict.fromkeys(choice for each in by_problem.values() for choice in each.choices))
        takes = first.takes if all(each.takes == first.takes for each in others) else "any"
        options.add_option(group, name, first._replace(takes=takes, purpose=purpose, choices=choices, default=None))


def add_job(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help=PROBLEM_HELP)
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=options.GRAPH_HELP)


def problem_in(arguments: argparse.Namespace, session: Session) -> Problem:
    with session.comm.together():
        problem = problem_of(arguments.problem)
    if arguments.graph is None and problem.needs_graph:
        raise InputError(f"{problem.name} needs a GRAPH")
    return problem


def plan_of(
    arguments: argparse.Namespace,
    session: Session,
    platform: PlatformSource,
    placement: Collection[str] = (),
    offer: Offer = for_one_machine,
) -> Plan:
    """Check the options of `arguments.problem`, and these of the machine, before the graph is read. Collective."""
    problem = problem_in(arguments, session)
    for name in _offered(offer):
        if name not in offer(problem) and getattr(arguments, name) not in (None, False):
            raise InputError(f"{flag(name)} does not apply to {problem.name}")
    given: dict[str, Any] = options.values_of(offer(problem), arguments, session)
    given |= {name: getattr(arguments, name) for name in placement}
    return make_plan(problem, platform, given, session.comm, options.reading_options(arguments))


def read_graph(plan: Plan, arguments: argparse.Namespace, session: Session) -> Graph:
    """Load the graph into memory, with the weights that a method may use."""
    if arguments.graph is None:
        return Graph.empty(session.comm)
    reading = {"weights": plan.reads_weights and plan.problem.weights != "kept", **plan.reading}
    return options.announced(load_graph(arguments.graph, session.comm, **reading), session, plan.names_vertices)


def muted(is_users_program: object) -> AbstractContextManager[None]:
    """Drop what a user's program prints meanwhile, since a study runs it many times."""
    return stdout_to_stderr(is_dropped=True) if is_users_program else nullcontext()


def _offered(offer: Offer) -> dict[str, dict[str, Option]]:
    """Return, for each option's name, its declaration in each problem that has it."""
    found: dict[str, dict[str, Option]] = {}
    own = [replace(vertex_problem(None), name="a vertex program"), replace(mpi_problem(print), name="an MPI program")]
    for problem in (*map(problem_named, PROBLEM_NAMES), *own):
        for name, option in offer(problem).items():
            found.setdefault(name, {})[problem.name] = option
    return found
