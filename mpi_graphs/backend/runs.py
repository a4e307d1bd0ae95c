"""Running an algorithm as `nx.config.backends.mpi_graphs` says, and keeping account of it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.problem import PROBLEM_NAMES, Problem, problem_named
from mpi_graphs.backend import last_runs
from mpi_graphs.backend.conversion import Form
from mpi_graphs.backend.info import NAME
from mpi_graphs.comm.plain import communicator
from mpi_graphs.errors import InputError, warn_of
from mpi_graphs.formats.plumbing.files import writing
from mpi_graphs.hardware.kinds import options_of
from mpi_graphs.hardware.platform import NATIVE, load_platform
from mpi_graphs.launch.launcher import must_start_ranks
from mpi_graphs.library.calls import call
from mpi_graphs.messages.message import Message
from mpi_graphs.messages.suggestions import did_you_mean


def solve(
    function: str, algorithm: str, form: Form, on_native: dict[str, Any] | None = None, **keywords: Any
) -> Result:
    """Run an algorithm for NetworkX's `function`. If the platform refuses, warn, and run on native with `on_native`."""
    settings, result = nx.config.backends[NAME], None
    options = _options_for(algorithm, settings.options)
    machine = load_platform(settings.platform, options.pop("overrides", None))
    must_start_ranks("`ranks`", settings.ranks)  # a bad count is no reason to run on native
    if machine.kind != "native":
        try:
            result = call(algorithm, form.graph, machine, dict(ranks=settings.ranks, **keywords, **options))
        except InputError as error:
            warn_of([Message("{} ran on native, and is not priced on {}: {}", function, machine.name, error.message)])
            options = {}
    if result is None:
        result = call(
            algorithm, form.graph, NATIVE, {"ranks": settings.ranks, **keywords, **(on_native or {}), **options}
        )
    last_runs.record(result)
    if settings.log:
        _log(Path(settings.log), function, result)
    return result


def note_unpriced(function: str) -> None:
    """Warn, if a machine is to price the script, that this function is none of the problems that it can."""
    if (platform := nx.config.backends[NAME].platform) != "native":
        warn_of([f"{function} ran on native, and is not priced on {load_platform(platform).name}"])


def _options_for(algorithm: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that the algorithm knows, since one set serves a whole script. Refuse one that none knows."""
    if not options:
        return {}
    known = {name: _keywords_of(problem_named(name)) for name in PROBLEM_NAMES}
    to_any = set().union(*known.values())
    for name in options:
        if name not in to_any:
            raise InputError(f"no algorithm takes the backend's option {name!r}{did_you_mean(name, sorted(to_any))}")
    return {name: value for name, value in options.items() if name in known[algorithm]}


def _keywords_of(problem: Problem) -> set[str]:
    return {*problem.own_options, *options_of(problem.methods_by_kind), "overrides", "verify", "progress", "threads"}


def _log(path: Path, function: str, result: Result) -> None:
    if result.summary["ranks"] == 1 or communicator().is_root:
        with writing(path), path.open("a") as file:
            file.write(json.dumps({"function": function, **result.summary}, default=str) + "\n")
