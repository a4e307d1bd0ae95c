"""Errors and notes that name options: as flags on the command line, and as keywords in the library."""

from __future__ import annotations

import ast
import json
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from string import Formatter
from typing import Any

#: The options whose flag is not simply their keyword.
_FLAGS = {"weights": "--weight", "overrides": "--set", "every_seconds": "--checkpoint-every"}
#: The flags that take yes or no. Any other option that is True is a flag with no value.
_YES_OR_NO = ("header", "quoting", "ranges")

_keeps_flags = False


class Message(str):
    """A text that refers to options. As a string it names them by their flags.

    In the template, `{}` takes the next value, as in `str.format`, and any other field is an option, written as a
    keyword argument. A value is never looked into, so a user's text stays as it is.

    >>> message = Message("{}: give {header=False}, or see {max_iterations}", "a --b.csv")
    >>> print(message)
    a --b.csv: give --header no, or see --max-iterations
    >>> print(message.with_keywords)
    a --b.csv: give `header=False`, or see `max_iterations`

    `+` and `join` keep the references, and an f-string loses them.
    """

    with_keywords: str

    def __new__(cls, template: str, *values: object) -> Message:
        formatter, unused, parts = Formatter(), iter(values), []
        for text, field, spec, conversion in formatter.parse(template):
            parts.append(text)
            if field:
                parts.append(_option_in(field))
            elif field is not None:
                value = formatter.convert_field(next(unused), conversion)
                parts.append(value if isinstance(value, Message) else format(value, spec or ""))
        return join("", parts)

    def __add__(self, other: str) -> Message:
        return join("", [self, other])

    def __radd__(self, other: str) -> Message:
        return join("", [other, self])

    def __reduce__(self) -> tuple[Any, ...]:
        return worded, (str(self), self.with_keywords)


class _Placeholder(str):
    """A word that the reader is to replace, such as NAME."""


def worded(with_flags: str, with_keywords: str) -> Message:
    """Return the message with these two wordings."""
    message = str.__new__(Message, with_flags)
    message.with_keywords = with_keywords
    return message


def option(name: str, value: object = None) -> Message:
    """Return a reference to the option with this keyword, and to one of its values if that is given."""
    name = "weights" if name == "weight" else name  # as the readers call it
    if value is None:
        return worded(flag(name), f"`{name}`")
    if isinstance(value, Mapping):
        ((key, setting),) = value.items()
        return worded(f"{flag(name)} {key}={setting}", f'`{name}={{"{key}": {setting}}}`')
    if isinstance(value, bool):
        answer = (" yes" if value else " no") if name in _YES_OR_NO else ""
        return worded(flag(name) + answer, f"`{name}={value}`")
    if isinstance(value, str) and not isinstance(value, _Placeholder):
        return worded(f"{flag(name)} {shlex.quote(value)}", f"`{name}={json.dumps(value, ensure_ascii=False)}`")
    return worded(f"{flag(name)} {value}", f"`{name}={value}`")


def flag(name: str) -> str:
    """Return the flag of the option with this keyword."""
    return _FLAGS.get(name) or "--" + name.replace("_", "-")


def join(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as `str.join` does, and keep their references."""
    texts = list(texts)
    return worded(separator.join(texts), separator.join(map(_with_keywords, texts)))


def changed(text: str, change: Callable[[str], str]) -> Message:
    """Apply `change` to both wordings of a text."""
    return worded(change(str(text)), change(_with_keywords(text)))


def replaced(text: str, old: str, new: str) -> Message:
    """Replace as `str.replace` does, and keep the references."""
    return changed(text, lambda wording: wording.replace(old, new))


def for_the_caller(text: str) -> str:
    """Return the wording with flags within a command, and else the one with keywords."""
    return str(text) if _keeps_flags else _with_keywords(text)


@contextmanager
def keeping_flags() -> Iterator[None]:
    """Word all messages with flags meanwhile, as the command line does."""
    global _keeps_flags
    before, _keeps_flags = _keeps_flags, True
    try:
        yield
    finally:
        _keeps_flags = before


def _with_keywords(text: str) -> str:
    return text.with_keywords if isinstance(text, Message) else text


def _option_in(field: str) -> Message:
    name, _, value = field.partition("=")
    if value.isupper():
        return option(name, _Placeholder(value))
    return option(name, ast.literal_eval(value) if value else None)
