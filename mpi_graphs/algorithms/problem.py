"""What the rest of the package knows of a problem. Each package in `algorithms/` declares one, as its `PROBLEM`."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from mpi_graphs.algorithms.differences import Agreement
from mpi_graphs.algorithms.options import UNWEIGHTED, WEIGHTED
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Run
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import named_function
from mpi_graphs.hardware.kinds import KINDS, options_of
from mpi_graphs.messages.suggestions import did_you_mean
from mpi_graphs.option import Option


class Method(NamedTuple):
    """One way to solve a problem on one kind of machine."""

    #: The function that the problem's `solve` calls. Its name, as "module" or "module:function", is imported only when
    #: it is used; a module that begins with a dot is in the problem's package.
    run: str | Callable[..., Run]
    #: The options that it gets as keywords. One that some method takes, and this one does not, is refused.
    takes: tuple[str, ...] = ()
    #: The other options that it cannot follow, each with the value that it cannot; None for all but the default.
    lacks: Mapping[str, Any] = {}
    #: Whether it can leave the edges on disk.
    streams: bool = False
    #: The name of a class that gives its costs without running it, as `studies.trials.Estimator` describes.
    estimator: str | None = None
    #: Whether `compare` tries it, and what its row then notes.
    is_compared: bool = True
    remark: str = ""


class Headline(NamedTuple):
    """A result in words, for the command's summary."""

    text: str
    #: Above the vertices with the highest values.
    top_title: str = "Top vertices"
    #: Whole lines that follow the text.
    details: Sequence[str] = ()
    #: A table that `--top` cuts short: its header, and then its rows.
    ranking: Sequence[Sequence[str]] = ()


class Command(NamedTuple):
    """What a problem's command has beyond its options. The functions take argparse's namespace."""

    #: For the help, by default the problem's purpose.
    description: str = ""
    #: For a command without a graph: gives one, and the defaults that go with it.
    example: Callable[[Any], tuple[str, dict[str, Any]]] | None = None
    #: The help of `--subgraph`, if the result has one.
    subgraph: str = ""
    #: Applies the rules that involve flags of the command, such as `-o`.
    adjust: Callable[[Any], None] | None = None


@dataclass(frozen=True)
class Problem:
    """The declaration of a problem. Its functions are collective, and those that take a plan take a `planner.Plan`."""

    name: str
    #: One line, for the list of commands.
    purpose: str
    #: Takes the graph and the plan. It prepares what its methods take, and calls `plan.run_method` with that.
    solve: Callable[[Graph, Any], Answer]
    #: By kind of machine and name. The first is the default.
    methods: Mapping[str, Mapping[str, Method]] = field(default_factory=dict)
    #: By name: the methods that every kind with a `vertex_engine` has too. They take all of that kind's options.
    vertex_programs: Mapping[str, Method] = field(default_factory=dict)
    options: Mapping[str, Option] = field(default_factory=dict)
    #: When its methods use the weights. "on request" adds the option `weighted`, and the next two add `unweighted`.
    #: Those that are "kept" are read, but only for the problem's own use, so no study needs them.
    weights: Literal["never", "on request", "by default", "kept"] = "never"
    #: A switch of its own that makes them "kept".
    keeps_weights_with: str | None = None

    #: Takes the graph, the plan and the answer. Returns what a different method found, or raises `VerificationError`.
    verify: Callable[[Graph, Any, Answer], str] | None = None
    agreement: Agreement = field(default_factory=Agreement)
    headline: Callable[[Result], Headline] | None = None

    #: Takes the plan, and refuses options that do not go together. Each rank calls it alone.
    check: Callable[[Any], None] | None = None
    #: Takes the options and the number of ranks, on the root. Names the default method on native, if not the first.
    native_method: Callable[[Mapping[str, Any], int], str | None] | None = None
    command: Command = field(default_factory=Command)
    #: The sets of options with which `compile` runs it, so that all kernels of large runs are called.
    warm_ups: Callable[[Graph], Sequence[Mapping[str, Any]]] = lambda graph: [{}]
    #: For a user's own program: its class, module, function or script.
    program: Any = None
    needs_graph: bool = True

    @cached_property
    def methods_by_kind(self) -> dict[str, dict[str, Method]]:
        """All its methods, for the kinds of machine that have any."""
        found = {}
        for name, kind in KINDS.items():
            runs = kind.methods.get(self.name, {}) if self.program is None else {}
            brought = {each: self._as_method(run, name) for each, run in runs.items()}
            found[name] = {**self.methods.get(name, {}), **brought}
            for each, method in self.vertex_programs.items() if kind.vertex_engine else ():
                if each not in found[name] or found[name][each].run == method.run:
                    found[name][each] = method._replace(takes=(*method.takes, *kind.options))
        return {name: methods for name, methods in found.items() if methods}

    @cached_property
    def own_options(self) -> dict[str, Option]:
        """Its `options`, and those that follow from its `weights` and from a choice of methods."""
        options = dict(self.options)
        if self.weights == "on request":
            options.setdefault("weighted", WEIGHTED)
        elif self.weights != "never":
            options.setdefault("unweighted", UNWEIGHTED)
        if any(len(methods) > 1 for methods in self.methods.values()):
            lists = (f"on {kind}: {', '.join(methods)}" for kind, methods in self.methods_by_kind.items())
            options["method"] = Option("any", "; ".join(lists))
        for name, each in options.items():
            if each.takes == "size" or (each.takes == "switch" and each.default and each.has_flag):
                raise ValueError(f"{self.name}'s option {name} cannot be a size, or a switch that is on by default")
        if shared := options.keys() & options_of().keys():
            raise ValueError(f"{self.name} and a kind of machine both have the option {min(shared)}; rename one")
        return options

    @cached_property
    def method_options(self) -> set[str]:
        """The options that only some methods take."""
        methods = [method for methods in self.methods_by_kind.values() for method in methods.values()]
        return {*options_of(), *(name for method in methods for name in method.takes)}

    def imported(self, name: str | Callable[..., Any]) -> Callable[..., Any]:
        """Return the function or class that a method names."""
        return name if callable(name) else named_function(name, f"{__package__}.{self.name}")

    def _as_method(self, run: str, kind: str) -> Method:
        """Describe a method that a kind of machine brings along, which says in its signature what it takes."""
        parameters = inspect.signature(self.imported(run)).parameters
        takes = [name for name, each in parameters.items() if each.default is not each.empty]
        return Method(run, (*takes, *(KINDS[kind].options if "placement" in parameters else ())))


#: The names of all problems, found without importing any.
PROBLEM_NAMES = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.ispkg]


def problem_named(name: str) -> Problem:
    """Import a problem, and return its declaration."""
    if name not in PROBLEM_NAMES:
        raise InputError(
            f"the problems are {', '.join(PROBLEM_NAMES)} and your own FILE.py:NAME, not {name!r}"
            + did_you_mean(name, PROBLEM_NAMES)
        )
    return importlib.import_module(f"{__package__}.{name}").PROBLEM
