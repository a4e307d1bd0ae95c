"""The verdict on a table of edges, or of values by vertex: sure and silent, likely with a note, or refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import listing, quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.direction import Direction, direction_column
from mpi_graphs.formats.reading.ends import Pair, names_of_ends, ranked_pairs
from mpi_graphs.formats.reading.sample import Field, Sample
from mpi_graphs.formats.reading.weights import best_weight, is_called_weight
from mpi_graphs.messages.message import Message, join, option

#: A pair of columns is sure if it leads by this many points, and tied with one that trails by less than that.
_SURE, _TIED = 2, 0.5


@dataclass
class Reading:
    """The columns that were chosen for ids, value and direction, counted from 0."""

    ids: tuple[int, ...]
    value: int | None = None
    direction: Direction | None = None
    notes: list[str] = field(default_factory=list)
    #: What was understood, for the summary.
    words: dict[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[int]:
        """All the columns that are in use."""
        others = (self.value, self.direction and self.direction.column)
        return [*self.ids, *(column for column in others if column is not None)]


def read_as_edges(sample: Sample, options: ReadOptions) -> Reading:
    if len(sample.fields) < 2:
        raise InputError(f"{sample.where}: an edge has two ends, and this table has one column")
    if options.columns:
        chosen = [named_field(sample.where, sample.fields, column) for column in options.columns]
        if len({each.index for each in chosen}) != len(chosen) or len(chosen) not in (2, 3):
            raise InputError(Message("{columns} takes 2 different columns of ids and, if wanted, one of weights"))
        ends, doubts, rival = chosen[:2], list[str](), None
        weight = chosen[2] if len(chosen) == 3 else None
    else:
        _refuse_brackets(sample)
        _refuse_joined_ends(sample)
        ends, doubts, rival = _weigh_ends(sample)
        weight = _weight_for(sample, ends)
    if options.weight is not None:
        weight = named_field(sample.where, sample.fields, options.weight)
        if weight in ends:
            raise InputError(
                Message("{}: column {} holds ids; name the ends too, with {columns}", sample.where, weight.title)
            )

    used = [*ends, *([weight] if weight else [])]
    direction = direction_column(_others(sample, used))
    unused = [each for each in _others(sample, used) if not direction or each.index != direction.column]
    reading = _reading(sample, ends, weight, unused, options)
    reading.direction = direction
    if not options.columns:
        if weight and options.weight is None:
            doubts += _doubts_of_weight(weight, unused, vocabulary.WEIGHTS, options)
        if doubts or options.weight is None:
            doubts += _left_out(unused)
        if doubts:
            reading.notes.append(join("; ", doubts) + ". " + _how_to_settle(sample, ends, weight, rival, options))
    elif weight and not options.weights:
        reading.notes.append(f"column {weight.title} is not read, because this run uses no weights")
    return reading


def read_as_vertex_values(sample: Sample, options: ReadOptions) -> Reading:
    """Choose the columns of labels and values. A side file has no options of its own, so its notes name none."""
    named = (each for each in sample.fields if vocabulary.is_named(each.name, vocabulary.VERTICES))
    has_row_names = len(sample.fields) > 1 and sample.fields[0].name == ""
    fields = sample.fields[1:] if has_row_names else sample.fields
    label = next(named, fields[0])
    others = [each for each in fields if each is not label]
    value = best_weight(others, label.index + 1, vocabulary.VERTEX_VALUES)
    unused = [each for each in others if each is not value]
    reading = _reading(sample, [label], value, unused, options)
    doubts = _doubts_of_weight(value, unused, vocabulary.VERTEX_VALUES, options) if value else []
    if value and not options.weights:
        unused.append(value)
    reading.notes += doubts + _left_out(unused)
    return reading


def named_field(where: str, fields: Sequence[Field], wanted: str | int) -> Field:
    """Find a column by its name, in any case, or else by its place counted from 1."""
    name = str(wanted)
    for spelling in (str, str.lower, lambda text: text.lower().lstrip("#% ")):
        if found := [each for each in fields if each.name and spelling(each.name) == spelling(name)]:
            return found[0]
    if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(fields):
        return fields[int(name) - 1]
    names = [quoted(each.name) for each in fields if each.name]
    known = f"; the header has {', '.join(names[:40])}" if names else ""
    raise InputError(f"{where}: no column {name!r} among its {len(fields)}, counted from 1{known}")


def _refuse_brackets(sample: Sample) -> None:
    first = sample.data_fields[0].cells
    if first and all(cell[:1] in ("(", "[") and not re.search(r"[)\]]", cell) for cell in first):
        raise InputError(
            f"{sample.where}: {quoted(first[0])} opens a bracket that another column closes; "
            + Message("take the brackets out, or see {delimiter} and {columns}")
        )


def _refuse_joined_ends(sample: Sample) -> None:
    """Refuse a table that has only the names of its edges, such as `A (pp) B`, as Cytoscape's has."""
    if vocabulary.named_ends([each.name or "" for each in sample.fields]):
        return
    for each in sample.fields:
        name, *cells = each.cells if each.name is None else [each.name, *each.cells]  # a header may have gone unseen
        is_a_name = vocabulary.is_named(name, "(?:shared)?name")
        if is_a_name and cells and all(re.fullmatch(r".+ \(.+\) .+", cell) for cell in cells):
            raise InputError(
                f"{sample.where}: column {each.title} has both ends of an edge in one cell, as Cytoscape names "
                "edges; " + Message("export the network as SIF or GraphML, or see {columns}")
            )


def _weight_for(sample: Sample, ends: Sequence[Field]) -> Field | None:
    others = [each for each in _others(sample, ends) if not direction_column([each])]
    return best_weight(others, max(end.index for end in ends) + 1)


def _weigh_ends(sample: Sample) -> tuple[list[Field], list[str], Pair | None]:
    """The ends; any doubt; and the pair that comes next, if it is worth naming."""
    (points, best), *others = ranked_pairs(sample)
    if any(map(is_called_weight, best.fields)):
        raise InputError(
            Message("{}: its header leaves no column for one end of the edges; see {columns}", sample.where)
        )
    if not others:
        return list(best.fields), [], None
    rivals = [
        pair for theirs, pair in others if points - theirs < _SURE or (theirs > 0 and _is_named_as_well(pair, best))
    ]
    has_a_claim = best.stands_first or best.is_named
    if has_a_claim and points > 0 and not rivals:
        return list(best.fields), [], None
    next_points, next_best = others[0]
    is_tied = points - next_points < _TIED and not next_best.stands_first
    if (points <= 0 and (rivals or not has_a_claim)) or (is_tied and not has_a_claim):
        candidates = [best, *(pair for _, pair in others[:2])]
        choices = join(" or ", [_columns_option(sample, pair.fields) for pair in candidates])
        raise InputError(f"{sample.where}: cannot tell which columns are the ends of the edges; give " + choices)
    doubt = f"columns {best.source.title} and {best.target.title} were taken as the ends of the edges"
    if rivals:
        doubt += f", and {rivals[0].source.title} and {rivals[0].target.title} might be"
    alternatives = rivals + [pair for _, pair in others if pair.stands_first]
    return list(best.fields), [doubt], next(iter(alternatives), None)


def _is_named_as_well(pair: Pair, best: Pair) -> bool:
    return names_of_ends(pair) >= names_of_ends(best) > 0


def _others(sample: Sample, used: Sequence[Field]) -> list[Field]:
    taken = {each.index for each in used}
    return [each for each in sample.data_fields if each.index not in taken]


def _doubts_of_weight(weight: Field, unused: Sequence[Field], usual: str, options: ReadOptions) -> list[str]:
    if weight.holds_unix_times and not is_called_weight(weight):
        fate = "was taken as the weight" if options.weights else "is not used"
        return [f"column {weight.title} {fate}, and its numbers look like Unix times"]
    if not options.weights:
        return []
    if not weight.filled:
        return [f"column {weight.title} has no values in the first rows"]
    has_rivals = any(each.numbers for each in unused)
    is_usual = weight.telling_name is None or vocabulary.is_named(weight.name, usual)
    if is_called_weight(weight) or (is_usual and not has_rivals):
        return []
    return [f"column {weight.title} was taken as the weight"]


def _left_out(unused: Sequence[Field]) -> list[str]:
    titles = [each.title for each in unused if each.name or any(each.cells)]
    if not titles:
        return []
    return [f"column {titles[0]} is not used" if len(titles) == 1 else f"columns {listing(titles)} are not used"]


def _how_to_settle(
    sample: Sample, ends: Sequence[Field], weight: Field | None, rival: Pair | None, options: ReadOptions
) -> str:
    is_guessed = options.weights and options.weight is None

    def as_options(ends: Sequence[Field], weight: Field | None) -> str:
        columns = _columns_option(sample, [*ends, weight] if weight and is_guessed else ends)
        return columns if options.weight is None else columns + " " + option("weights", options.weight)

    if weight and is_guessed and (weight.holds_unix_times or not weight.filled):
        return as_options(ends, None) + " reads the edges without weights"
    other = as_options(rival.fields, _weight_for(sample, rival.fields)) if rival else "other columns"
    return Message("This is {}; give that, or {}", as_options(ends, weight), other)


def _columns_option(sample: Sample, fields: Sequence[Field]) -> str:
    names = [each.name for each in sample.fields]

    def key(each: Field) -> str:
        is_usable = each.name and names.count(each.name) == 1 and "," not in each.name and each.name.isprintable()
        return each.name if each.name and is_usable and not each.name.startswith("-") else str(each.index + 1)

    return option("columns", ",".join(map(key, fields)))


def _reading(
    sample: Sample, ids: Sequence[Field], value: Field | None, unused: Sequence[Field], options: ReadOptions
) -> Reading:
    if value and not options.weights:
        unused = [value, *unused]
        value = None
    used = [*ids, *([value] if value else [])]
    words = {"columns": ", ".join(each.title for each in used)}
    left_out = [each.title for each in unused if each.name or any(each.cells)]
    if sample.row_names and sample.row_names not in used:
        left_out.insert(0, "the row names")
    if left_out:
        words["unused"] = listing(left_out)
    return Reading(tuple(each.index for each in ids), value.index if value else None, words=words)
