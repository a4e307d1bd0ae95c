"""What a user may have meant by a name that does not exist."""

from collections.abc import Collection, Iterable

_LEAST_LIKENESS = 0.65


def closest(typed: str, names: Iterable[str]) -> str | None:
    import difflib

    by_folded = {name.casefold(): name for name in names}
    found = difflib.get_close_matches(typed.casefold(), by_folded, 1, _LEAST_LIKENESS)
    return by_folded[found[0]] if found else None


def not_among(option: str, value: object, choices: Collection[str]) -> str:
    """Say that a value is none of an option's choices."""
    listed = " or ".join(choices) if len(choices) == 2 else f"one of {', '.join(choices)}"
    return option + f" must be {listed}, not {value!r}{did_you_mean(value, choices)}"


def did_you_mean(typed: object, names: Iterable[str]) -> str:
    """Return a question to end a message with, or nothing."""
    name = closest(str(typed), names)
    return "" if name is None else f"; did you mean {name!r}?"
