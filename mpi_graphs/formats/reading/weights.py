"""Which of the other columns, or of a graph's edge attributes, is the weight. The rules' points add up."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import Field


class Candidate(NamedTuple):
    field: Field
    #: The usual names of such a column.
    pattern: str
    follows_the_ids: bool


Rule = Callable[[Candidate], float]
RULES: list[Rule] = []


def rule(function: Rule) -> Rule:
    RULES.append(function)
    return function


def best_weight(fields: Sequence[Field], after_ids: int | None, pattern: str = vocabulary.WEIGHTS) -> Field | None:
    """Return the likeliest weight, if any; of equals, the first. `after_ids` indexes the column after the ids."""
    candidates = (Candidate(field, pattern, field.index == after_ids) for field in fields)
    scored = [(sum(each(candidate) for each in RULES), candidate.field) for candidate in candidates]
    points, best = max(scored, key=lambda item: item[0], default=(0, None))
    return best if points > 0 else None


def is_called_weight(field: Field) -> bool:
    return vocabulary.is_named(field.name, "(?:edge)?weights?")


@rule
def called_weight(candidate: Candidate) -> float:
    """Reward a column called weight, even if it holds no numbers: that is then an error for whatever needs them."""
    return 30 if is_called_weight(candidate.field) else 0


@rule
def usual_name(candidate: Candidate) -> float:
    """Reward a usual name, as `cost` or, less surely, `combined_score` and `length_km`."""
    name = candidate.field.telling_name
    if vocabulary.is_named(name, candidate.pattern):
        return 6
    return 3 if vocabulary.has_word(name, candidate.pattern) else 0


@rule
def name_of_another_thing(candidate: Candidate) -> float:
    return -10 if vocabulary.is_named(candidate.field.telling_name, vocabulary.NEVER_A_WEIGHT) else 0


@rule
def following_the_ids(candidate: Candidate) -> float:
    return 2 if candidate.follows_the_ids else 0


@rule
def no_numbers(candidate: Candidate) -> float:
    """Penalise a column with no numbers; less so a usual name over nothing but blanks, which is a missing weight."""
    field = candidate.field
    is_blank = not any(field.cells) and vocabulary.is_named(field.telling_name, candidate.pattern)
    if is_blank:
        return -5.5
    return 0 if field.numbers else -20
