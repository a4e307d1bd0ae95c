"""One job, priced again and again on variants of a machine. Each pricing is one rank's work."""

import importlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from mpi_graphs.algorithms import Result, apsp, components, neighborhood, pagerank, sssp
from mpi_graphs.algorithms.dispatch import Methods, choose, list_keywords
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.algorithms.sharing import whole_graph
from mpi_graphs.algorithms.sssp.instance import path_weights, source_id, source_ids
from mpi_graphs.errors import CapacityError, InputError, warn_of
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import Sizes
from mpi_graphs.hardware.kinds import EMULATION_OPTIONS, KINDS, SIZES
from mpi_graphs.hardware.ledger import PHASES, Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import Context, capacity
from mpi_graphs.messages.message import Message, option
from mpi_graphs.studies.estimate import Estimator

Row = dict[str, Any]
PROBLEMS: dict[str, Callable[..., Result]] = {
    "pagerank": pagerank,
    "sssp": sssp,
    "components": components,
    "apsp": apsp,
    "neighborhood": neighborhood,
}
_NAMING_VERTICES = ("personalize", "targets")

F = TypeVar("F", bound=Callable[..., object])


def takes_options(names: Iterable[str]) -> Callable[[F], F]:
    """For a study that finds these options of the machines among its `**` keywords."""

    def decorate(study: F) -> F:
        list_keywords(study, names)
        return study

    return decorate


def usual_sizes(machine: Platform, is_emulated: bool = True) -> Sizes:
    """Those that a study takes by default."""
    kind = KINDS[machine.kind]
    slow = [name for name, option in kind.options.items() if is_emulated and option.slows_emulation]
    return {name: sizes[:1] if name in slow else sizes for name, sizes in kind.sizes(machine).items()}


def given_sizes(machine: Platform, options: Mapping[str, Any]) -> dict[str, Any]:
    """The sizes among `options`, which must be this modelled machine's."""
    if machine.kind == "native":
        raise InputError(Message("native is measured, and has no values to vary; name a modelled {platform}"))
    given = {name: options[name] for name in SIZES if options.get(name) is not None}
    for name in given:
        if name not in KINDS[machine.kind].options:
            raise InputError(Message("{} does not apply to {}", option(name), machine.name))
    return given


def without_sizes(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in SIZES}


def is_estimated(problem: str, machine: Platform, options: Mapping[str, Any]) -> bool:
    """Whether the costs can be worked out without running the job."""
    return (problem, machine.kind) == ("pagerank", "spinnaker") and options.get("method") != "vertex"


def methods_of(problem: str) -> Methods:
    return importlib.import_module(PROBLEMS[problem].__module__).METHODS


class Trial:
    """`options` are the algorithm's. Creating it is collective, and gives each rank the whole graph."""

    def __init__(self, problem: str, graph: Graph, machine: Platform, options: Mapping[str, Any]) -> None:
        if problem not in PROBLEMS:
            raise InputError(f"the problems are {', '.join(PROBLEMS)}, not {problem!r}")
        choose(PROBLEMS[problem].__module__, methods_of(problem), machine, options.get("method"))
        self._solve, self._estimator = PROBLEMS[problem], None
        self.options = {name: value for name, value in options.items() if value is not None and value is not False}
        self._check_options(problem, machine)
        if is_estimated(problem, machine, options):
            settings = {name: value for name, value in self.options.items() if name not in ("method", "pin")}
            self._estimator = Estimator(graph, machine, Settings(**settings), options.get("method"))
            return
        self._name_sources_by_id(problem, graph)
        self._graph = whole_graph(graph, self._checked_weights(problem, graph))

    def _name_sources_by_id(self, problem: str, graph: Graph) -> None:
        """The labels of each rank's copy are the ids."""
        if "source" in self.options:
            self.options["source"] = source_id(graph, self.options["source"])
        if problem == "sssp" and "sources" in self.options:
            ids, notes = source_ids(graph, None, self.options["sources"])
            self.options["sources"] = ids.tolist()
            warn_of(notes if graph.comm.is_root else ())

    def _checked_weights(self, problem: str, graph: Graph) -> np.ndarray | None:
        """Only the graph as it was read knows of its bad weights."""
        if problem in ("sssp", "apsp"):
            return path_weights(graph, self.options.get("unweighted", False))
        if self.options.get("weighted"):
            return graph.usable_weights(Message("drop {weighted=True} to ignore the weights"))
        return None

    def _check_options(self, problem: str, machine: Platform) -> None:
        taken = set(inspect.signature(self._solve).parameters) - {*_NAMING_VERTICES, *EMULATION_OPTIONS}
        if is_estimated(problem, machine, self.options):
            taken = {"method", "pin", *vars(Settings())} - {"weighted"}
        if unfit := set(self.options) - taken:
            raise InputError(Message("{} does not apply to {} on {} here", option(min(unfit)), problem, machine.name))
        if problem == "apsp" and not isinstance(self.options.get("sources", 0), int | np.integer):
            raise InputError(Message("in a sweep or a range, {sources} must be a number: the size of a sample"))

    def figures(self, machine: Platform, place: Mapping[str, int]) -> Row:
        """The modelled figures; or, as the `problem`, why the job does not fit or goes wrong there."""
        kind = KINDS[machine.kind]
        names = ["ranks"] if kind.ranks else []
        names += ["seconds", "joules", *(f"{phase}_seconds" for phase in PHASES), *kind.counters]
        if not self._estimator:
            names += ["mode", "notes"]
        known: Row = {}
        try:
            known |= _size_of(machine, place)
            ledger, facts = self._costs(machine, place)
        except CapacityError as error:
            problem = str(error)
        else:
            overview, lost = ledger.overview(), ledger.totals.get("packets_lost")
            phases = {f"{name}_seconds": each for name, each in (overview["phases"] or {}).items()}
            known = overview | facts | ledger.totals | phases | known
            problem = f"{lost:,} packets lost" if lost else ""
        return {name: known.get(name) for name in names} | {"problem": problem}

    def _costs(self, machine: Platform, place: Mapping[str, int]) -> tuple[Ledger, Row]:
        if self._estimator:
            context = Context(machine, capacity(machine, **place), **place)
            ledger, placement, _ = self._estimator(machine, context, self.options.get("pin", {}))
            return ledger, placement
        result = self._solve(self._graph, machine, **self.options, **place, **KINDS[machine.kind].on_one_rank)
        how = {"mode": result.facts.get("mode"), "notes": "; ".join(result.summary["notes"])}
        return result.ledger, (result.summary["context"] or {}) | how


def _size_of(machine: Platform, place: Mapping[str, int]) -> Row:
    """One variant of a machine may lack a size that another has."""
    kind = KINDS[machine.kind]
    try:
        kind.check_options(machine, place)
    except InputError as error:
        raise CapacityError(str(error)) from None
    return {"ranks": kind.ranks(machine, **place)} if kind.ranks else {}
