"""Which two columns are the ends of the edges. Each rule gives points to a pair of columns, and the points add up.

To add a rule, write a function under `@rule`. For scale: standing first is worth 6 points, and usual names 30.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import Field, Sample

#: Pairs are formed among this many columns, and those that are named as ends.
_MOST_COLUMNS = 40
#: The points for drawing on exactly the same labels.
_SHARING = 4
_CLEARLY_SHARED = 0.75
#: Ratings and small weights take no more values than this.
_FEW_VALUES = 10


class Pair(NamedTuple):
    source: Field
    target: Field
    sample: Sample

    @property
    def fields(self) -> tuple[Field, Field]:
        return self.source, self.target

    @property
    def places(self) -> list[int]:
        """The places of the two columns, counted from 0, without any row names."""
        first = 1 if self.sample.row_names else 0
        return sorted(field.index - first for field in self.fields)

    @property
    def stands_first(self) -> bool:
        return self.places == [0, 1]

    @property
    def is_named(self) -> bool:
        return names_of_ends(self) > 0


Rule = Callable[[Pair], float]
RULES: list[Rule] = []


def rule(function: Rule) -> Rule:
    RULES.append(function)
    return function


def ranked_pairs(sample: Sample) -> list[tuple[float, Pair]]:
    """Every pair with its points, the best first. Of equals, the leftmost is the first."""
    named = vocabulary.named_ends([field.name or "" for field in sample.fields]) or ()
    fields = [field for field in sample.data_fields if field.index < _MOST_COLUMNS or field.index in named]
    pairs = (_oriented(left, right, sample) for left, right in itertools.combinations(fields, 2))
    scored = [(sum(each(pair) for each in RULES), pair) for pair in pairs]
    return sorted(scored, key=lambda item: -item[0])


def _oriented(left: Field, right: Field, sample: Sample) -> Pair:
    forward, backward = Pair(left, right, sample), Pair(right, left, sample)
    return backward if backward.is_named and not forward.is_named else forward


@rule
def names_of_ends(pair: Pair) -> float:
    source, target = pair.source.telling_name, pair.target.telling_name
    if source is None or target is None:
        return 0
    if vocabulary.are_usual_ends(source, target) or vocabulary.are_letter_ends(source, target):
        return 30
    return 20 if vocabulary.are_twin_ends(source, target) else 0


@rule
def names_of_other_things(pair: Pair) -> float:
    """Penalise a column that is named for something else, as `weight` or `start_time`."""
    if not any(vocabulary.ends_in(field.telling_name, vocabulary.NEVER_AN_END) for field in pair.fields):
        return 0
    return -10 if pair.stands_first else -25


@rule
def standing_first(pair: Pair) -> float:
    return 6 if pair.stands_first else 0


@rule
def shared_labels(pair: Pair) -> float:
    """Reward shared labels. Numbers never outweigh standing first, as small weights often equal ids; names may."""
    first, second = pair.sample.data_fields[:2]
    overlap = pair.source.overlap(pair.target)
    if pair.places == [1, 2] and len(pair.sample.data_fields) == 3 and first.is_counter and not pair.is_named:
        is_a_tree = second.kind == "whole" and all(map(operator.lt, second.numbers, first.numbers))
        if pair.target.kind == "whole" and (is_a_tree or overlap < _CLEARLY_SHARED):
            return overlap / 2  # as likely a vertex, its parent or its nearest neighbour, and a weight
    are_names = pair.source.kind == pair.target.kind == "text"
    is_telling = are_names and overlap > 0 and (pair.stands_first or not first.overlap(second))
    return _SHARING * overlap + (7 if is_telling else 0)


@rule
def sequence_before_the_ends(pair: Pair) -> float:
    """Reward columns that share labels, after a rising column of numbers that they never take, as in `time i j`."""
    first = pair.sample.data_fields[0]
    if pair.places != [1, 2] or first.kind != "whole" or first.is_counter or first.numbers != sorted(first.numbers):
        return 0
    is_apart = not any(first.overlap(field) for field in pair.fields)
    return 3.5 if is_apart and len(first.cells) >= 3 and pair.source.overlap(pair.target) >= 0.5 else 0


@rule
def clock_before_the_ends(pair: Pair) -> float:
    """Reward columns after times that are small enough to be ids, but give themselves away by rising in fixed steps."""
    first = pair.sample.data_fields[0]
    if pair.places != [1, 2] or any(field.kind != "whole" for field in (first, *pair.fields)):
        return 0
    ticks = len(first.labels) >= 6 and first.numbers == sorted(first.numbers) and _step(first) > 2
    return 5 if ticks and _step(pair.source) == 1 and pair.source.overlap(pair.target) >= 0.25 else 0


def _step(field: Field) -> int:
    return math.gcd(*(int(number - field.numbers[0]) for number in field.numbers))


@rule
def row_counter(pair: Pair) -> float:
    """Penalise a first column that counts the rows, unless its partner goes along, as in a path or a ring."""
    first = pair.sample.data_fields[0]
    if first not in pair.fields or pair.is_named or len(pair.sample.data_fields) < 3:
        return 0
    partner = pair.target if pair.source is first else pair.source
    if partner.counts_up or first.overlap(partner) >= 0.8:
        return 0
    has_the_name = first.is_distinct and vocabulary.is_named(first.telling_name, vocabulary.ROW_NUMBERS)
    if has_the_name and vocabulary.has_word(partner.telling_name, vocabulary.ROLES):
        return 0  # as `id` and `parent`
    shared_by_chance = _SHARING * first.overlap(partner)  # a counter meets all small numbers
    points = -(5 + shared_by_chance) if first.is_counter else 0
    return points - 2 if has_the_name else points


@rule
def counter_ends_and_length(pair: Pair) -> float:
    """Reward the two columns between a row counter and a length, since that explains all four columns."""
    fields = pair.sample.data_fields
    fits = pair.places == [1, 2] and len(fields) > 3 and fields[0].is_counter and fields[3].kind == "fraction"
    return 2 if fits else 0


@rule
def small_weights(pair: Pair) -> float:
    """Penalise a later column of a few whole numbers, as of weights or ratings, unless its partner has the same few."""
    has_few = pair.target.kind == "whole" and len(pair.target.labels) <= _FEW_VALUES
    is_matched = pair.stands_first or pair.is_named or pair.source.overlap(pair.target) >= _CLEARLY_SHARED
    return -2 if has_few and not is_matched and pair.source.kind == "whole" else 0


@rule
def relation_between(pair: Pair) -> float:
    """Reward two columns of many labels with a few words between them: subject, predicate, object."""
    left, right = pair.places
    if right != left + 2 or pair.source.kind != pair.target.kind or pair.source.kind == "fraction":
        return 0
    middle = pair.sample.data_fields[left + 1]
    if middle.kind != "text" or any(middle.overlap(field) for field in pair.fields):
        return 0
    is_one_word = len(middle.labels) == 1 and len(pair.target.labels) > 1
    may_be_ratings = pair.target.kind == "whole" and len(pair.target.labels) <= _FEW_VALUES
    if may_be_ratings and not is_one_word and pair.source.overlap(pair.target) < 0.2:
        return 0
    subjects_vary, objects_vary = (2 * len(middle.labels) <= len(field.labels) for field in pair.fields)
    if is_one_word or (subjects_vary and objects_vary):
        return 8
    return 5 if objects_vary else 0  # the first rows of a sorted file have few subjects


@rule
def unlike_kinds(pair: Pair) -> float:
    kinds = {field.kind for field in pair.fields}
    if "empty" in kinds:
        return -8
    if "fraction" in kinds:
        if len(kinds) > 1:
            return -12
        return 0 if pair.source.overlap(pair.target) else -3
    if len(kinds) == 1:
        return 0
    return -3 if pair.source.is_distinct else -1  # it may name the edges


@rule
def times(pair: Pair) -> float:
    """Penalise a column of dates or times. Large ids look like Unix times too, but then both ends do."""
    if any(field.holds_dates for field in pair.fields):
        return -5 if pair.stands_first else -30
    timed = [field for field in pair.fields if field.holds_unix_times]
    if len(timed) == 2:
        is_a_period = not pair.stands_first and vocabulary.is_named(pair.source.name, "start|from")
        return -30 if is_a_period else 0
    return -5 if any(field.numbers == sorted(field.numbers) for field in timed) else 0


@rule
def loops(pair: Pair) -> float:
    rows = list(zip(pair.source.cells, pair.target.cells, strict=True))
    share = sum(source == target for source, target in rows) / max(len(rows), 1)
    return -4 * share


@rule
def few_edges(pair: Pair) -> float:
    """Penalise two columns that give the same few pairs again and again, as categories do."""
    rows = list(zip(pair.source.cells, pair.target.cells, strict=True))
    return 0 if pair.stands_first or not rows else -8 * (1 - len(set(rows)) / len(rows))
