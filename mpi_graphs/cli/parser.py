"""An argument parser that prints nothing itself, because it runs on every rank."""

import argparse
from typing import Any, NoReturn

from mpi_graphs.errors import InputError


class Answered(Exception):
    """The command line asked for this text, such as the help, and for nothing more."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds an option.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def parse_words(self, words: list[str]) -> argparse.Namespace:
        """Options may stand between the other arguments, unless the rest of the line is another program's."""
        passes_rest_on = any(action.nargs == argparse.REMAINDER for action in self._actions)
        return self.parse_args(words) if passes_rest_on else self.parse_intermixed_args(words)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def _print_message(self, message: str, file: Any = None) -> None:
        raise Answered(message.rstrip("\n"))
