"""One job, priced again and again: on several machines, in several set-ups, or on variants of one machine."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from mpi_graphs.algorithms.planner import Plan, make_plan
from mpi_graphs.algorithms.problem import Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.sharing import whole_graph
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import Sizes
from mpi_graphs.hardware.kinds import EMULATION_OPTIONS, KINDS, SIZES
from mpi_graphs.hardware.ledger import PHASES, Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.report.words import bounds_of

Row = dict[str, Any]
#: The options that differ from one run of a trial to the next.
Setup = Mapping[str, Any]
_AS_GIVEN: Setup = {}


class Estimator(Protocol):
    """Gives one method's costs without running it. It is made from a graph and a plan, collectively."""

    #: The options that its costs follow.
    follows: Sequence[str]
    #: The values of those of the problem, for a checkpoint.
    settings: Mapping[str, Any]
    #: The phases of its ledger in which the graph is loaded.
    loading_phases: Sequence[str]
    #: The options with which a real run of the method is quickest.
    quickest_run: Mapping[str, Any]

    def __call__(self, machine: Platform, **sizes: int) -> tuple[Ledger, dict[str, Any], list[str]]:
        """Return the ledger, how the job sits on the machine, and notes. It needs no other rank."""
        ...


class Price(NamedTuple):
    ledger: Ledger
    context: dict[str, Any]
    #: As a summary has them.
    modelled: dict[str, Any]
    notes: list[str]
    #: None for an estimate.
    result: Result | None


class Trial:
    """A problem with its graph and its options. Its methods are collective over the graph's ranks."""

    def __init__(self, problem: Problem, graph: Graph, options: Mapping[str, Any]) -> None:
        self.problem, self.graph = problem, graph
        are_on = {name for name, each in problem.options.items() if each.default is True}
        self.options = {
            name: value
            for name, value in options.items()
            if value is not None and (value is not False or name in are_on)
        }
        self._estimators: dict[Any, Estimator] = {}
        self._sample_runs: dict[Any, Result] = {}

    @property
    def least_messages(self) -> int:
        """Estimate the messages that a vertex program sends at best, which is what its emulation's time follows."""
        return self.graph.edge_count * (self.options.get("iterations") or 1)

    def plan(self, machine: Platform, **setup: Any) -> Plan:
        graph = self.graph
        return make_plan(self.problem, machine, self.options | setup, graph.comm, is_streamed=graph.is_streamed)

    def run(self, machine: Platform, **setup: Any) -> Result:
        return self.plan(machine, **setup).run(self.graph)

    def method(self, machine: Platform, setup: Setup = _AS_GIVEN) -> Method:
        """Return the method of a modelled machine's set-up. Not collective."""
        methods = self.problem.methods_by_kind[machine.kind]
        return methods[self._method_name(setup) or next(iter(methods))]

    def estimator(self, machine: Platform, setup: Setup = _AS_GIVEN) -> Estimator | None:
        """Return that method's estimator, if it has one. Only the first call for a method is collective."""
        name, declared = self._method_name(setup), self.method(machine, setup).estimator
        if declared and name not in self._estimators:
            self._estimators[name] = self.problem.imported(declared)(self.graph, self.plan(machine, method=name))
        return self._estimators.get(name)

    def sample_run(self, machine: Platform, setup: Setup) -> Result:
        """Run an estimated method once. An estimate has no answer, and the method gives the same one at any size."""
        name, estimator = self._method_name(setup), self.estimator(machine, setup)
        if estimator and name not in self._sample_runs:
            self._sample_runs[name] = self.run(machine, method=name, **estimator.quickest_run)
        return self._sample_runs[name]

    def price(self, machine: Platform, setup: Setup) -> Price:
        """Estimate the costs if the method allows, and else run it."""
        if estimator := self.estimator(machine, setup):
            ledger, context, notes = estimator(
                machine, **{name: setup[name] for name in (*SIZES, "workers") if name in setup}
            )
            notes = [*notes, *KINDS[machine.kind].assess(machine, ledger).notes]
            return Price(ledger, context, ledger.overview(estimator.loading_phases), notes, None)
        return self.emulate(machine, setup)

    def emulate(self, machine: Platform, setup: Setup) -> Price:
        """Run the job in the quickest way. Unless the set-up has `workers`, they fill its part of the machine."""
        takes = self.method(machine, setup).takes
        on_one_rank = {name: value for name, value in KINDS[machine.kind].on_one_rank.items() if name in takes}
        result = self.run(machine, **(on_one_rank | dict(setup)))
        summary = result.summary
        return Price(result.ledger, summary["context"] or {}, summary["modelled"], summary["notes"], result)

    def for_each_rank(self, machine: Platform) -> "Trial":
        """Return a trial that every rank can price on its own, on any variant of this machine."""
        plan = self.plan(machine)
        if plan.verifies:
            raise _unfit(plan, "verify")
        estimator = self.estimator(machine)
        if estimator is None:
            whole = whole_graph(self.graph, plan.weights(self.graph))
            return Trial(self.problem, whole, self.options | {name: self._by_id(plan, name) for name in plan.given})
        if unfit := {*plan.given, *self.options.keys() & {"overrides"}} - {*estimator.follows}:
            raise _unfit(plan, min(unfit))
        return self

    def row(self, machine: Platform, sizes: Mapping[str, int]) -> Row:
        """Return the modelled figures; or, as the `problem`, why the job does not fit or goes wrong there."""
        kind = KINDS[machine.kind]
        names = ["ranks"] if kind.ranks else []
        names += ["seconds", "joules", *(f"{phase}_seconds" for phase in (*PHASES, "solve", "loading"))]
        names += ["solve_joules", *kind.counters]
        names += ["notes"] if self.method(machine).estimator else ["mode", "notes"]
        known: Row = {}
        try:
            known |= _size_of(machine, sizes)
            ledger, context, overview, notes, result = self.price(machine, sizes)
        except CapacityError as error:
            problem = str(error)
        else:
            lost = ledger.totals.get("packets_lost")
            phases = {f"{name}_seconds": each for name, each in (overview["phases"] or {}).items()}
            how = {"mode": result.facts.get("mode") if result else None, "notes": "; ".join(notes)}
            known = overview | context | how | ledger.totals | phases | known
            problem = f"{lost:,} packets lost" if lost else ""
        bounds = {f"{figure}_bound": bound for figure, bound in bounds_of({"context": known}, machine.kind).items()}
        return {name: known.get(name) for name in names} | bounds | {"problem": problem}

    def _method_name(self, setup: Setup) -> str | None:
        return setup.get("method") or self.options.get("method")

    def _by_id(self, plan: Plan, name: str) -> Any:
        """Return an option's value for a copy of the graph whose labels are its ids."""
        declared, value = self.problem.own_options.get(name), plan.given[name]
        if name in EMULATION_OPTIONS or (declared and not declared.suits_studies):
            raise _unfit(plan, name)
        if declared and declared.role == "vertex":
            return int(self.graph.require([value], f"the {name}")[0])
        return declared.as_ids(self.graph, value) if declared and declared.as_ids else value


def usual_sizes(machine: Platform, is_emulated: bool = True) -> Sizes:
    """Return the sizes that a study takes by default."""
    kind = KINDS[machine.kind]
    slow = [name for name, option in kind.options.items() if is_emulated and option.slows_emulation]
    return {name: sizes[:1] if name in slow else sizes for name, sizes in kind.sizes(machine).items()}


def split_sizes(machine: Platform, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the sizes among `options`, which must be this modelled machine's, and the other options."""
    if machine.kind == "native":
        raise InputError(Message("native is measured, and has no values to vary; name a modelled {platform}"))
    sizes = {name: options[name] for name in SIZES if options.get(name) is not None}
    for name in sizes:
        if name not in KINDS[machine.kind].options:
            raise InputError(option(name) + f" does not apply to {machine.name}")
    return sizes, {name: value for name, value in options.items() if name not in SIZES}


def _unfit(plan: Plan, name: str) -> InputError:
    return InputError(option(name) + f" does not apply to {plan.problem.name} on {plan.machine.name} here")


def _size_of(machine: Platform, sizes: Mapping[str, int]) -> Row:
    """Count the ranks of a machine whose cores are ranks. One variant may lack a size that another has."""
    kind = KINDS[machine.kind]
    try:
        kind.check_options(machine, sizes)
    except InputError as error:
        raise CapacityError(error.message) from None
    return {"ranks": kind.ranks(machine, **sizes)} if kind.ranks else {}
