"""The one way from options to a result: check them, choose the method, load the graph, and run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from mpi_graphs.algorithms.agreement import require_same_options
from mpi_graphs.algorithms.job import digest_of_value, job_record, outputs_of
from mpi_graphs.algorithms.options import COUNT_HOPS
from mpi_graphs.algorithms.problem import Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.formats.load import load_graph
from mpi_graphs.formats.options import WEIGHTS_UNUSED
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.footprint import require_room_to_solve
from mpi_graphs.hardware.kinds import KINDS, SIZES, options_of
from mpi_graphs.hardware.platform import Platform, PlatformSource, load_platform
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message, option, worded
from mpi_graphs.messages.suggestions import did_you_mean


@dataclass(frozen=True)
class Plan:
    """A problem with checked options, and the method that will solve it on one machine."""

    problem: Problem
    machine: Platform
    method_name: str
    #: The options of the problem and of the machine that ask for anything.
    given: Mapping[str, Any]
    #: Keywords of `load_graph`.
    reading: Mapping[str, Any]
    comm: Communicator
    #: Whether the caller is going to verify the result.
    verifies: bool = False
    #: The most threads that a rank may use; None for the default.
    threads: int | None = None

    def __getitem__(self, name: str) -> Any:
        """Return the value of one of the problem's options, or its default."""
        declared = self.problem.own_options[name]
        return self.given.get(name, bool(declared.default) if declared.takes == "switch" else declared.default)

    @property
    def method(self) -> Method:
        return self.problem.methods_by_kind[self.machine.kind][self.method_name]

    @property
    def title(self) -> str:
        """As messages name the job."""
        method = f" ({self.method_name})" if "method" in self.problem.own_options else ""
        return f"{self.problem.name}{method} on {self.machine.name}"

    @property
    def reads_weights(self) -> bool:
        if self.problem.keeps_weights_with in self.given:
            return True
        if self.problem.weights == "never" or self.given.get("unweighted"):
            return False
        return self.problem.weights != "on request" or self["weighted"]

    @property
    def names_vertices(self) -> bool:
        """Whether an option may name a file of vertices."""
        return any(each.role == "vertices" and name in self.given for name, each in self.problem.options.items())

    def weights(self, graph: Graph) -> np.ndarray | None:
        """Return the weights that the method is to use, if any. Refuses those that cannot serve."""
        if not self.reads_weights or self.problem.weights in ("never", "kept"):
            return None
        if self.problem.weights == "by default":
            return graph.usable_weights(COUNT_HOPS)
        typed = "give --unweighted" if "unweighted" in self.problem.options else "drop --weighted"
        weights = graph.usable_weights(worded(typed, "give `weighted=False`") + " to ignore the weights")
        if weights is not None and "weighted" in self.method.lacks:
            raise _lacking(self, option("weighted", True))
        return weights

    def load(self, source: Any, weights: bool | None = None) -> Graph:
        """Load a graph, or open it if the method can leave it on disk. Collective.

        By default only weights that can matter are read. Any `weights` among the reading options come first.
        """
        with parallel.using(self.threads):
            return self._load(source, weights)

    def _load(self, source: Any, weights: bool | None) -> Graph:
        if isinstance(source, Graph):
            return load_graph(source, **self.reading) if self.comm.bcast(lambda: bool(self.reading)) else source
        reading = {"comm": self.comm, "weights": self.reads_weights if weights is None else weights, **self.reading}
        if not self.method.streams:
            return load_graph(source, **reading)
        from mpi_graphs.engines.stream import stream_or_load

        return stream_or_load(source, **reading)

    def run(self, graph: Graph) -> Result:
        """Solve the problem. Collective."""
        if self.machine.kind == "native" and not graph.is_streamed:
            require_room_to_solve(graph)
        with parallel.using(self.threads) as team:
            answer = self.problem.solve(graph, self)
        answer.run.threads = team.most_used
        check = partial(self._verify, graph, answer) if self.problem.verify else None
        result = Result(self.problem.name, graph, self.machine, answer.settings, answer.run, check, answer.presentation)
        result.plan = self
        return result

    def options_to_repeat(self, result: Result) -> dict[str, Any]:
        """Return the options that make the same run on any number of ranks, and write no file."""
        declared = self.problem.own_options
        options = {
            name: value for name, value in self.given.items() if name not in ("announce", *outputs_of(self.problem))
        }
        if "method" in declared:
            options["method"] = self.method_name
        if workers := (result.summary["context"] or {}).get("workers"):
            options["workers"] = workers
        return options

    def record(self, result: Result) -> dict[str, Any]:
        """Describe the job of a result, for its file. Collective."""
        record = job_record("run", self.problem, result.graph, self.options_to_repeat(result), self.reads_weights)
        has_returned = len(result.returned) and result.returned[0] is not None
        return record | {"returned": digest_of_value(result.returned[0])} if has_returned else record

    def run_method(self, instance: Any, *more: Any, **keywords: Any) -> Any:
        """Call the method with the instance, the machine, these arguments, and those options that it takes."""
        values = {**{name: each.default for name, each in self.problem.options.items()}, **self.given}
        options = {name: values[name] for name in self.method.takes if values.get(name) is not None}
        return self.problem.imported(self.method.run)(instance, self.machine, *more, **keywords, **options)

    def _verify(self, graph: Graph, answer: Answer) -> str:
        assert self.problem.verify
        with parallel.using(self.threads):
            return self.problem.verify(graph, self, answer) if graph.vertex_count else "the graph is empty"


def make_plan(
    problem: Problem,
    platform: PlatformSource,
    options: Mapping[str, Any],
    comm: Communicator,
    reading: Mapping[str, Any] = {},
    is_streamed: bool = False,
) -> Plan:
    """Check the options, and choose the method. It reads no graph. Collective.

    `options` are the problem's, the machine's, `overrides`, `verify` and `threads`.
    `is_streamed` is for a graph that is on disk.
    """
    declared, options = problem.own_options, dict(options)
    overrides, verifies = options.pop("overrides", None), bool(options.pop("verify", False))
    threads = options.pop("threads", None)
    require_same_options(comm, {"verify": verifies, **options}, declared)
    inputs = {name: options.get(name) for name, each in declared.items() if each.role == "input"}
    machine, inputs, asks_for_weights = comm.bcast(
        lambda: (load_platform(platform, overrides), inputs, bool(reading.get("weights")))
    )
    if asks_for_weights and problem.weights == "on request" and options.get("weighted") is None:
        options["weighted"] = True
    with comm.together():  # what a list holds was not compared
        given = _checked_values(problem, options | inputs)
    method_name = _method_name(problem, machine, given, comm, is_streamed)
    with comm.together():
        given |= _checked_placement(machine, options)
        plan = Plan(problem, machine, method_name, given, reading, comm, verifies, parallel.checked_count(threads))
        if asks_for_weights and not plan.reads_weights:
            raise InputError(WEIGHTS_UNUSED)
        if verifies and not problem.verify:
            raise InputError(
                Message("{verify=True} does not apply to {}, which has no independent check", problem.name)
            )
        _refuse_what_the_method_lacks(plan)
        if problem.check:
            problem.check(plan)
    return plan


def run_on(graph: Graph, problem: Problem, platform: PlatformSource, **options: Any) -> Result:
    """Plan and run on a graph that is loaded. Collective."""
    return make_plan(problem, platform, options, graph.comm, is_streamed=graph.is_streamed).run(graph)


def _checked_values(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    declared = problem.own_options
    for name in options.keys() - declared.keys() - options_of().keys():
        hint = did_you_mean(name, [*declared, "overrides"])
        raise UnknownKeyword(option(name) + f" does not apply to {problem.name}{hint}")
    given = [name for name, each in declared.items() if each.is_given(options.get(name))]
    return {name: declared[name].checked(name, options[name]) for name in given}


def _checked_placement(machine: Platform, options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: options[name] for name, each in options_of().items() if each.is_given(options.get(name))}
    kind = KINDS[machine.kind]
    kind.check_options(machine, given)
    return given | {name: int(given[name]) for name in SIZES if name in given and name in kind.options}


def _method_name(
    problem: Problem, machine: Platform, given: Mapping[str, Any], comm: Communicator, is_streamed: bool
) -> str:
    if machine.kind not in problem.methods_by_kind:
        kinds = ", ".join(problem.methods_by_kind)
        raise InputError(f"{problem.name} does not run on {machine.name}; it needs a platform of kind {kinds}")
    methods, name = problem.methods_by_kind[machine.kind], given.get("method")
    if not name and is_streamed:
        name = next((each for each, method in methods.items() if method.streams), None)
    if not name and machine.kind == "native" and problem.native_method:
        name = comm.bcast(partial(problem.native_method, given, comm.size))
    if name and name not in list(methods):
        choices = ", ".join(methods) + did_you_mean(name, methods)
        raise InputError(f"{problem.name} on {machine.name} has no method {name!r}; it has {choices}")
    return name or next(iter(methods))


def _refuse_what_the_method_lacks(plan: Plan) -> None:
    for name, value in plan.given.items():
        declared = plan.problem.options.get(name)
        if declared and isinstance(value, str | Real) and value == declared.default:
            continue
        if name in plan.problem.method_options and name not in plan.method.takes:
            raise InputError(option(name) + f" does not apply to {plan.title}")
        # Whether there are any weights shows only once the graph is read.
        if name in plan.method.lacks and name != "weighted":
            lacked = plan.method.lacks[name]
            if lacked is None or lacked == value:
                raise _lacking(plan, option(name, lacked))


def _lacking(plan: Plan, feature: Message) -> InputError:
    way_out = Message("another {method}") if plan.machine.kind == "native" else option("platform", "native")
    return InputError(Message("{} has no {}; use {}", plan.title, feature, way_out))
