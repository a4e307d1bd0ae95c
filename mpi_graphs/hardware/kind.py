"""What the rest of the package knows of a kind of machine. Each module in `kinds/` declares one."""

import importlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.hardware.keys import Key
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.values import Platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.option import Option

PlacementValue = int | str | Mapping[str, str] | None
#: For each option that is a size, its values from the least up.
Sizes = dict[str, range]

#: For a kind that was written when it had to list these in its `methods`. A `vertex_engine` now brings them along.
VERTEX_PROGRAMS = {
    "pagerank": {"vertex": ".event_driven"},
    "sssp": {"vertex": ".event_driven"},
    "components": {"label-propagation": ".event_driven"},
}


def _one_size(platform: Platform) -> Sizes:
    return {}


class Assessment(NamedTuple):
    """How near a run comes to what its model does not cover."""

    #: Figures for the summary's `context`.
    facts: Mapping[str, float] = {}
    notes: Sequence[str] = ()


def _nothing_found(platform: Platform, ledger: Ledger) -> Assessment:
    return Assessment()


@dataclass(frozen=True)
class Kind:
    """The declaration of a kind of machine.

    Code of higher layers is named, as "module" or "module:function", and imported only when it is used.
    """

    #: As platform files have it.
    name: str
    #: As prose has it.
    title: str
    keys: Mapping[str, Key]
    #: How far the model has been checked. Every modelled figure is shown with this.
    validation: str
    #: Of "seconds" and "joules", those that are only "at least" or "at most" what the model says.
    bounds: Mapping[str, str] = field(default_factory=dict)
    #: The prices that a better design would pay and the model does not charge, each with the keys that it is for.
    unpriced: Mapping[str, tuple[str, ...]] = field(default_factory=dict, kw_only=True)
    assess: Callable[[Platform, Ledger], Assessment] = field(default=_nothing_found, kw_only=True)

    #: For a kind that brings methods of its own: by problem and name, the `run`, whose keywords are the options that it
    #: takes. A module that begins with a dot is in that problem's package. The first is the default.
    methods: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: The function that runs a `VertexJob` on a platform, with the options as keywords.
    vertex_engine: str | None = None

    #: They say how a job sits on the machine, and are options of every problem that runs there. A method gets those
    #: that were given, as keywords.
    options: Mapping[str, Option] = field(default_factory=dict)
    sizes: Callable[[Platform], Sizes] = _one_size
    #: For a machine whose cores are ranks: how many a platform has at these sizes.
    ranks: Callable[..., int] | None = None
    #: The options that studies set themselves, with the values that let one rank play the whole machine.
    on_one_rank: Mapping[str, str | None] = field(default_factory=dict)
    #: The totals of the ledger that a study's row shows.
    counters: tuple[str, ...] = ()

    #: What a row of the ledger's `parts` is called, where it has those.
    part: str = "part"
    #: The module in `report/` with the `panels` and the `finding` that explain a run.
    report: str = ".phases"
    #: The function in `report/` that draws its parts. None for a machine that is modelled as a whole.
    drawing: str | None = None

    def caution(self, changed: Collection[str] = ()) -> str:
        """Say how far the model has been checked, and what it does not charge for changing these keys."""
        free = [
            f"for {' and '.join(among)} the model leaves out {price}"
            for price, keys in self.unpriced.items()
            if (among := [key for key in keys if key in changed])
        ]
        return "; ".join([self.validation, *free])

    def check_options(self, platform: Platform, given: Mapping[str, object]) -> None:
        """Refuse a size that the platform lacks, and a choice that was not declared."""
        for name, sizes in self.sizes(platform).items():
            check_size(name, given.get(name), sizes, platform)
        for name, each in self.options.items():
            if name in given:
                each.checked(name, given[name])


def check_size(name: str, value: object, sizes: range, platform: Platform) -> None:
    """Refuse a value that is not among the sizes. None leaves the size open."""
    if value is None or (isinstance(value, Real) and value in sizes):
        return
    shown = f"the text {value!r}" if isinstance(value, str) else value
    raise InputError(
        Message("{} must be from {} to {} on {}, not {}", option(name), sizes[0], sizes[-1], platform.name, shown)
    )


def named_function(name: str, package: str) -> Callable[..., Any]:
    """Import the function that "module:function" names. Of a bare module it is `run`."""
    module, _, function = name.partition(":")
    return getattr(importlib.import_module(module, package), function or "run")
