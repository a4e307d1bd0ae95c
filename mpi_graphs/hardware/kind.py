"""What the rest of the package knows of a kind of machine. Each module in `kinds/` declares one."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from numbers import Real
from typing import Any, Literal, NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.hardware.keys import Key
from mpi_graphs.hardware.values import Platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among

PlacementValue = int | str | Mapping[str, str] | None
#: For each option that is a size, its values from the least up.
Sizes = dict[str, range]

#: The methods that any machine with a `vertex_engine` can list.
VERTEX_PROGRAMS = {
    "pagerank": {"vertex": ".event_driven"},
    "sssp": {"vertex": ".event_driven"},
    "components": {"label-propagation": ".event_driven"},
}


class Option(NamedTuple):
    """It says how a job sits on the machine, and becomes a keyword and a flag of every problem that runs there.

    A method gets it as a keyword of the same name, and only if it was given.
    """

    #: A size says how much of the machine a job gets. `sweep` and `compare` try its values.
    takes: Literal["size", "choice", "assignments"]
    purpose: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    #: In words, for the help: what a single run does without it.
    default: str | None = None
    #: For a choice that needs an optional package: that package.
    needs: Mapping[str, str] = {}
    #: For a size that studies leave at its least, unless they are told otherwise or can estimate the costs.
    slows_emulation: bool = False

    def installed_choices(self) -> list[str]:
        return [each for each in self.choices if each not in self.needs or find_spec(self.needs[each])]


def _one_size(platform: Platform) -> Sizes:
    return {}


@dataclass(frozen=True)
class Kind:
    """Code of higher layers is named, as "module" or "module:function", and imported only when it is used."""

    #: As platform files have it.
    name: str
    #: As prose has it.
    title: str
    keys: Mapping[str, Key]
    #: How far the model has been checked. Every modelled figure is shown with this.
    validation: str
    #: Of "seconds" and "joules", those that are only "at least" or "at most" what the model says.
    bounds: Mapping[str, str] = field(default_factory=dict)

    #: By problem and name, its `run`: a module that begins with a dot is in that problem's package. The first is the
    #: default.
    methods: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: The function that runs a `VertexJob` on a platform, with the options as keywords.
    vertex_engine: str | None = None

    options: Mapping[str, Option] = field(default_factory=dict)
    sizes: Callable[[Platform], Sizes] = _one_size
    #: For a machine whose cores are ranks: how many a platform has at these sizes.
    ranks: Callable[..., int] | None = None
    #: Options that change no figure, with the values that let one rank play the whole machine, as studies need.
    on_one_rank: Mapping[str, str] = field(default_factory=dict)
    #: The totals of the ledger that a study's row shows.
    counters: tuple[str, ...] = ()

    #: What a row of the ledger's `parts` is called, where it has those.
    part: str = "part"
    #: The module in `report/` with the `panels` and the `finding` that explain a run.
    report: str = ".phases"
    #: The function in `report/` that draws its parts. None for a machine that is modelled as a whole.
    drawing: str | None = None

    def check_options(self, platform: Platform, given: Mapping[str, object]) -> None:
        """Refuses a size that the platform lacks, and a choice that was not declared."""
        for name, sizes in self.sizes(platform).items():
            check_size(name, given.get(name), sizes, platform)
        for name, each in self.options.items():
            if name in given and each.choices and given[name] not in each.choices:
                raise InputError(not_among(option(name), given[name], each.choices))


def check_size(name: str, value: object, sizes: range, platform: Platform) -> None:
    """None leaves the size open."""
    if value is None or (isinstance(value, Real) and value in sizes):
        return
    shown = f"the text {value!r}" if isinstance(value, str) else value
    raise InputError(
        Message("{} must be from {} to {} on {}, not {}", option(name), sizes[0], sizes[-1], platform.name, shown)
    )


def named_function(name: str, package: str) -> Callable[..., Any]:
    """Of a bare module it is `run`."""
    module, _, function = name.partition(":")
    return getattr(importlib.import_module(module, package), function or "run")
