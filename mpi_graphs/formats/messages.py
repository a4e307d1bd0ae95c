"""How a file's content is shown in notes and errors."""

from collections.abc import Sequence

from mpi_graphs.messages.message import worded

_LONGEST_TOKEN, _LONGEST_LIST = 40, 6
#: A writer's advice, which a caller of the library can follow only when loading.
DROP_WEIGHTS = worded("give --unweighted", "load it with `weights=False`")


def quoted(token: bytes | str) -> str:
    """A token as a message shows it: short, and with no control characters."""
    text = token.decode(errors="replace") if isinstance(token, bytes) else token
    return repr(text if len(text) <= _LONGEST_TOKEN else text[:_LONGEST_TOKEN] + "...")


def listing(items: Sequence[str]) -> str:
    shown = ", ".join(items[:_LONGEST_LIST])
    return shown if len(items) <= _LONGEST_LIST else f"{shown} and {len(items) - _LONGEST_LIST:,} more"


def and_others(count: int) -> str:
    """Return the words that follow the first of `count` cases, to say how many more there are."""
    return f" (and {count - 1:,} more like it)" if count > 1 else ""


def title_note(place: str, first_line: str, count: int) -> str:
    """Say that `count` lines were skipped, from the one at `place` on."""
    more = f" and the next {count - 1} were" if count > 2 else " and the next were" if count == 2 else " was"
    return f"{place} ({quoted(first_line)}){more} skipped as a title"
