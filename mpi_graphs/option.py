"""The declaration of an option, which is a keyword in the library and a flag on the command line."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from importlib.util import find_spec
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.messages.message import option
from mpi_graphs.messages.suggestions import not_among


class Numbers(NamedTuple):
    """The values that a numeric option takes."""

    kind: type
    in_words: str
    holds: Callable[[Any], bool]


NUMBERS = {
    "fraction": Numbers(float, "from 0 to 1", lambda value: 0 <= value <= 1),
    "length": Numbers(float, "a number of 0 or more", lambda value: value >= 0),
    "positive": Numbers(float, "a number above 0", lambda value: 0 < value < math.inf),
    "whole": Numbers(int, "a whole number of 0 or more", lambda value: value >= 0),
    "count": Numbers(int, "a whole number of 1 or more", lambda value: value >= 1),
}


class Option(NamedTuple):
    """An option of a problem or of a kind of machine. Whatever it takes, None stands for its default."""

    #: One of `NUMBERS`, or another type. A size says how much of a machine a job gets, and `sweep` and `compare` try
    #: its values. Assignments are a dictionary. Any value passes for "any", and the problem reads it.
    takes: Literal["fraction", "length", "positive", "whole", "count", "size", "switch", "choice", "assignments", "any"]
    #: The help.
    purpose: str
    metavar: str | None = None
    choices: tuple[Any, ...] = ()
    #: A machine's is only shown in the help, so it may be words.
    default: Any = None
    #: For a choice that needs an optional package: that package.
    needs: Mapping[str, str] = {}
    #: For a size that studies leave at its least, unless they are told otherwise or can estimate the costs.
    slows_emulation: bool = False

    #: What the value names: one "vertex"; several "vertices", or a file of them; an "input" or an "output" file of the
    #: root; or something "local" that each rank has for itself.
    role: Literal["vertex", "vertices", "input", "output", "local"] | None = None
    #: Whether a list of such numbers will do too.
    takes_list: bool = False
    #: For an "output": whether True will do too, to keep in the result what the file would get.
    takes_switch: bool = False
    #: Its flag is its name, with `-` for `_`. Without one, only the library has the option.
    has_flag: bool = True
    other_flags: tuple[str, ...] = ()
    #: More arguments of argparse's `add_argument`.
    parsing: Mapping[str, Any] = {}
    #: Makes the value from what was typed, on the root. By default that follows from `takes`.
    from_text: Callable[[Any], Any] | None = None
    #: Ends the refusal of a wrong choice.
    advice: str = ""
    #: For "vertices": gives a graph's ids for the value. Without it, `sweep` and `sensitivity` refuse the option.
    as_ids: Callable[[Any, Any], Any] | None = None

    def installed_choices(self) -> list[Any]:
        return [each for each in self.choices if each not in self.needs or find_spec(self.needs[each])]

    @property
    def suits_studies(self) -> bool:
        """Whether it can go with each of many runs, on a copy of the graph whose labels are its ids."""
        return self.role in (None, "vertex", "input") or self.as_ids is not None

    def is_given(self, value: object) -> bool:
        """Tell whether a value asks for anything. No assignments do not, nor does a switch that is off as usual."""
        if self.takes == "assignments" or (self.takes == "switch" and not self.default):
            return bool(value)
        return value is not None and not (self.takes_switch and value is False)

    def checked(self, name: str, value: Any) -> Any:
        """Return the value as a problem gets it, or raise `InputError`."""
        if self.takes == "switch" or (self.takes_switch and value is True):
            return bool(value)
        if self.takes == "choice" and not (isinstance(value, str | Real) and value in self.choices):
            raise InputError(not_among(option(name), value, list(map(str, self.choices))) + self.advice)
        if self.role in ("input", "output") and not isinstance(getattr(value, "path", value), str | PathLike):
            raise InputError(option(name) + f" must be the name of a file, not {value!r}")
        if self.takes not in NUMBERS:
            return value
        if hasattr(value, "tolist"):  # NumPy's
            value = value.item() if value.size == 1 else value.tolist()
        if self.takes_list and isinstance(value, Sequence) and not isinstance(value, str):
            return [self._checked_number(name, each) for each in value]
        return self._checked_number(name, value)

    def _checked_number(self, name: str, value: Any) -> Any:
        numbers = NUMBERS[self.takes]
        if not (isinstance(value, Integral if numbers.kind is int else Real | Decimal) and numbers.holds(value)):
            raise InputError(option(name) + f" must be {numbers.in_words}, not {value!r}")
        return value
