"""The ways in which each machine can run a problem, and the parts of them that the user has pinned."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from mpi_graphs.algorithms.options import MODE
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.arguments import as_list
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import KINDS, LAYOUTS, SIZES, options_of
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import board_chips
from mpi_graphs.messages.message import Message, flag, option
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.studies.trials import Setup, Trial

#: The options that make up a set-up.
PINNED = ("method", "mode", *LAYOUTS, *SIZES)
#: For some of those, the only values to try.
Pins = dict[str, list[Any]]

#: A vertex program has to be run on a board. So these are tried: a core, a chip, a few chips, and all.
_EMULATED_RINGS, _EMULATED_CORES, _MOST_EMULATED_CORES = (0, 1, 3), (1, 4), 200
#: With more messages than this, only the first and the last of those are.
_MANY_MESSAGES = 50_000


def as_flags(options: Mapping[str, Any]) -> str:
    """Write options as they are typed on the command line."""
    words = []
    for name, value in options.items():
        if isinstance(value, dict) and name in ("given", "pin"):
            words += [f"{flag(name)} {key}={each}" for key, each in value.items()]
        else:
            words.append(flag(name) + ("" if value is True else " " + ",".join(map(str, as_list(value)))))
    return " ".join(words)


def checked_pins(problem: Problem, machines: Sequence[Platform], given: Mapping[str, Any]) -> tuple[str | None, Pins]:
    """Return native's method, and the pins of the others. A method is native's only if none of them has it."""
    pins = {name: as_list(value) for name, value in given.items() if value is not None}
    if pins.get("mode") == ["auto"]:
        del pins["mode"]
    allowed = {"mode": MODE.choices} | {name: options_of()[name].choices for name in LAYOUTS}
    for name, choices in allowed.items():
        for value in pins.get(name, ()):
            if value not in choices:
                raise InputError(not_among(option(name), value, choices))
    for name, values in pins.items():
        if not values:
            raise InputError(Message("{} lists nothing", option(name)))
        offered = [value for machine in machines for value in open_choices(problem, machine).get(name, ())]
        if not offered and name != "method":
            raise InputError(
                Message("{} applies to none of the machines that can run {} here", option(name), problem.name)
            )
        if name in SIZES and (unfit := [value for value in values if value not in offered]):
            raise InputError(
                Message("{} must be from {} to {} here, not {}", option(name), min(offered), max(offered), unfit[0])
            )

    modelled = [name for machine in machines for name in _methods(problem, machine.kind)]
    native = _methods(problem, "native")
    own = [name for name in pins.get("method", ()) if name not in modelled]
    if own and not native:
        raise InputError(Message("{method} does not apply to {}; choose with {mode}", problem.name))
    for name in own:
        if name not in native:
            raise InputError(not_among(option("method"), name, dict.fromkeys([*modelled, *native])))
    if len(own) > 1:
        raise InputError(Message("{method} names {} for native; give one", " and ".join(own)))
    return next(iter(own), None), pins


def _methods(problem: Problem, kind: str) -> list[str]:
    """Return the methods that the option `method` may name."""
    if "method" not in problem.own_options:
        return []
    return [name for name, method in problem.methods_by_kind.get(kind, {}).items() if method.is_compared]


def open_choices(problem: Problem, machine: Platform) -> dict[str, Sequence[Any]]:
    """Return the options that make up a set-up on this machine, each with its values."""
    if machine.kind not in problem.methods_by_kind:
        return {}
    choices: dict[str, Sequence[Any]] = {}
    if methods := _methods(problem, machine.kind):
        choices["method"] = methods
    kind = KINDS[machine.kind]
    if "mode" in problem.options and kind.vertex_engine:
        choices["mode"] = MODE.choices
    choices |= kind.sizes(machine)
    taken = {name for method in problem.methods_by_kind[machine.kind].values() for name in method.takes}
    return choices | {name: kind.options[name].installed_choices() for name in LAYOUTS if name in taken}


def setups_of(trial: Trial, machine: Platform, pins: Pins) -> list[list[Setup]]:
    """List the set-ups to try, smaller machines first. A later group is for a job that the earlier ones refuse."""
    choices = open_choices(trial.problem, machine)
    pinned = {name: values for name, values in pins.items() if name in choices}
    if "method" in pinned:
        pinned["method"] = [name for name in pinned["method"] if name in choices["method"]] or list(choices["method"])
    choices |= pinned
    if machine.kind != "spinnaker":
        return [_combinations(choices)]

    estimated = [name for name in choices.get("method", ()) if trial.method(machine, {"method": name}).estimator]
    emulated = dict(choices)
    if estimated:
        emulated["method"] = [name for name in choices["method"] if name not in estimated]
    for name, usual in (("rings", _EMULATED_RINGS), ("cores", _EMULATED_CORES)):
        if name not in pinned:
            tried = usual[:1] if trial.least_messages > _MANY_MESSAGES else usual
            emulated[name] = [size for size in choices[name] if size in (*tried, choices[name][-1])]
    quick = [each for each in _combinations(emulated) if "cores" in pinned or _is_quick(machine, each)]
    unmapped = {name: values for name, values in choices.items() if name not in LAYOUTS}
    return [group for group in (_combinations(unmapped | {"method": estimated}), quick) if group]


def _is_quick(machine: Platform, setup: Setup) -> bool:
    chips = sum(chip.ring <= setup["rings"] for chip in board_chips(machine))
    return setup["cores"] == 1 or chips * setup["cores"] <= _MOST_EMULATED_CORES


def _combinations(choices: Mapping[str, Sequence[Any]]) -> list[Setup]:
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]
