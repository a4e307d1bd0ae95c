"""The kinds of machine: one module each, with a `KIND`. Nothing else lists them. A helper's name begins with _."""

import importlib
import itertools
import pkgutil
from collections.abc import Iterable

from mpi_graphs.hardware.kind import Kind, Option


def _declared() -> dict[str, Kind]:
    """Import every kind's module, and return the kinds by name. Native comes first."""
    modules = [each.name for each in pkgutil.iter_modules(__path__) if not each.name.startswith("_")]
    found = [importlib.import_module(f"{__name__}.{module}").KIND for module in modules]
    _refuse_shared_names(found)
    return {kind.name: kind for kind in sorted(found, key=lambda kind: kind.name != "native")}


def _refuse_shared_names(kinds: list[Kind]) -> None:
    """Refuse kinds that share a name, or declare one option differently. It is one flag of every command."""
    for one, other in itertools.combinations(kinds, 2):
        if one.name == other.name:
            raise ValueError(f"two modules declare the kind {one.name}")
        if shared := [name for name, each in one.options.items() if other.options.get(name, each) is not each]:
            raise ValueError(f"the kinds {one.name} and {other.name} both have the option {min(shared)}; rename one")


KINDS = _declared()


def options_of(kinds: Iterable[str] = KINDS) -> dict[str, Option]:
    return {name: option for kind in kinds for name, option in KINDS[kind].options.items()}


#: The options that say how much of a machine a job gets.
SIZES = tuple(name for name, option in options_of().items() if option.takes == "size")
#: The options that say how ranks play a machine, which studies settle themselves.
EMULATION_OPTIONS = tuple(name for kind in KINDS.values() for name in kind.on_one_rank)
#: The options that a study of one machine passes on to every run.
FIXED_IN_STUDIES = tuple(name for name in options_of() if name not in (*SIZES, *EMULATION_OPTIONS))
#: Those of them that are a choice, which `compare` tries as it tries sizes.
LAYOUTS = tuple(
    name for name, option in options_of().items() if option.takes == "choice" and name not in EMULATION_OPTIONS
)
