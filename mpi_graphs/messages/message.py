"""Messages are written with the command line's flags. A caller of the library reads them with keyword arguments."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SWITCHES = {"reverse", "simple", "strict", "strong", "undirected", "unweighted", "weighted"}
_RENAMED = {"weight": "weights", "set": "overrides", "checkpoint-every": "every_seconds"}
_ONLY_FLAGS = {"fit", "help", "memory-limit"}
#: Their values are text, even where they look like a number or an answer.
_TEXTS = {"columns", "comment", "label", "sheet", "weight"}
_ANSWERS = {"yes": "True", "no": "False"}
#: A writer's advice, which the caller can follow only when loading.
_PHRASES = {r"give --unweighted(?=, or write| to leave)": "load it with `weights=False`"}
#: After a flag these go on with the sentence. Any other word is the flag's value.
_PROSE = (
    "and|applies|are|as|both|by|cannot|changes|does|fixes|for|goes|holds|is|lists|must|names|needs|nor|on|or|"
    "rounded|settles?|takes|to|was|with"
)
_VALUE = rf"""(?:'[^']*'|"'")+|(?!(?:{_PROSE})\b(?![,_-]\w)|--)(?:[^\s;)]*=\.\.\.|[^\s;)]*[^\s;,.:)])"""
_FLAG = re.compile(rf"`[^`]*`|(?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/])(?: (?P<value>{_VALUE}))?")

_keeps_flags = False


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@contextmanager
def keeping_flags() -> Iterator[None]:
    """For the command line."""
    global _keeps_flags
    before, _keeps_flags = _keeps_flags, True
    try:
        yield
    finally:
        _keeps_flags = before


def for_the_caller(message: str) -> str:
    """A whole command in backquotes stays as it is.

    >>> for_the_caller("raise --max-iterations, or give --header no")
    'raise `max_iterations`, or give `header=False`'
    """
    if _keeps_flags:
        return message
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return _FLAG.sub(_as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    name, value = match["name"], match["value"]
    if name is None or name in _ONLY_FLAGS:
        return match[0]
    keyword = _RENAMED.get(name, name.replace("-", "_"))
    if name in _SWITCHES:
        return f"`{keyword}=True`" + for_the_caller(match[0].removeprefix(f"--{name}"))
    return f"`{keyword}`" if value is None else f"`{keyword}={_as_python(name, value)}`"


def _as_python(name: str, value: str) -> str:
    if name == "set":
        key, _, setting = value.partition("=")
        return f'{{"{key}": {setting}}}'
    if value == "NAME":
        return value
    if name not in _TEXTS and re.fullmatch(r"yes|no|[0-9][0-9.e+-]*", value):
        return _ANSWERS.get(value, value)
    with suppress(ValueError):
        (value,) = shlex.split(value)
    return json.dumps(value, ensure_ascii=False)
