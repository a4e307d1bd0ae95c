"""An argument parser that prints nothing itself, because it runs on every rank."""

import argparse
from typing import Any, NoReturn

from mpi_graphs.errors import InputError
from mpi_graphs.messages.suggestions import did_you_mean

#: The title of the options for reading files.
READING = "reading the graph"
_KNOWN_ELSEWHERE = {"--ranks": "-n", "--np": "-n", "--processes": "-n", "--jobs": "-n"}


class Answered(Exception):
    """The command line asked for this text, such as the help, and for nothing more."""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds an option.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def parse_words(self, words: list[str]) -> argparse.Namespace:
        """Parse the words. Options may stand between other arguments, unless the line's rest is another program's."""
        passes_rest_on = any(action.nargs == argparse.REMAINDER for action in self._actions)
        self.usage = self._short_usage(are_options_first=passes_rest_on)
        arguments, unknown = (self.parse_known_args if passes_rest_on else self.parse_known_intermixed_args)(words)
        if unknown:
            flags = [word.partition("=")[0] for word in unknown]
            hints = (did_you_mean(_KNOWN_ELSEWHERE.get(flag, flag), self._option_string_actions) for flag in flags)
            self.error(f"unrecognized arguments: {' '.join(unknown)}", next(filter(None, hints), ""))
        return arguments

    def format_help(self) -> str:
        """Put the many options for reading files last."""
        self._action_groups.sort(key=lambda group: group.title == READING)
        return super().format_help()

    def _short_usage(self, are_options_first: bool) -> str:
        names = [(str(each.metavar or each.dest.upper()), each.nargs) for each in self._get_positional_actions()]
        words = [f"[{name}]" if nargs == "?" else f"{name}..." if nargs == "+" else name for name, nargs in names]
        return " ".join(["%(prog)s", *(["[options]", *words] if are_options_first else [*words, "[options]"])])

    def error(self, message: str, hint: str = "") -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help){hint}")

    def _check_value(self, action: argparse.Action, value: object) -> None:
        try:
            super()._check_value(action, value)
        except argparse.ArgumentError as error:
            self.error(str(error), did_you_mean(value, map(str, action.choices or ())))

    def _print_message(self, message: str, file: Any = None) -> None:
        raise Answered(message.rstrip("\n"))
