"""The options that commands share, and what is done with them."""

import argparse
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi_graphs.cli.parser import READING
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph
from mpi_graphs.formats.options import (
    COMBINES,
    DECIMALS,
    DELIMITERS,
    MISSING_IDS,
    PURPOSES,
    RESHAPING,
    WEIGHTS_UNUSED,
)
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import Option
from mpi_graphs.hardware.kinds import KINDS, SIZES, options_of
from mpi_graphs.messages.message import flag
from mpi_graphs.option import NUMBERS

GRAPH_HELP = (
    "a graph file, folder or archive, - for standard input, or a generator such as kronecker:scale=20,degree=16"
)
LISTS_HELP = "A size takes a list, as in 1-3,8."
Group = argparse._ArgumentGroup
_YES_OR_NO = {"yes": True, "no": False}


class _Assignments(argparse.Action):
    """Collects repeated KEY=VALUE options in a dictionary."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: Any, text: Any, option: str | None = None) -> None:
        key, equals, value = text.partition("=")
        if not equals:
            parser.error(f"{option} takes {self.metavar}, not {text!r}")
        setattr(namespace, self.dest, {**(getattr(namespace, self.dest) or {}), key.strip(): value.strip()})


def add_shaping(parser: argparse.ArgumentParser) -> Group:
    group = parser.add_argument_group("graph")
    group.add_argument("--undirected", action="store_true", help="join each edge both ways")
    group.add_argument("--simple", action="store_true", help="drop loops and repeated edges")
    group.add_argument(
        "--combine",
        choices=COMBINES,
        help="sum: all edges between two vertices become one, with their total weight (default: min, the lightest, "
        "where --undirected or --simple makes edges one)",
    )
    return group


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = add_shaping(parser)
    group.title = READING
    group.add_argument("--format", metavar="NAME", help="the file's format, if its name and content do not tell")
    group.add_argument(
        "--columns",
        metavar="SOURCE,TARGET[,WEIGHT]",
        type=lambda text: [name.strip() for name in text.split(",")],
        help="a table's columns, by name or counted from 1",
    )
    group.add_argument("--weight", metavar="NAME", help="the column or attribute that holds the weights")
    group.add_argument(
        "--label", metavar="NAME", help="the attribute that names the vertices, or id to go by their ids"
    )
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or counted from 1")
    group.add_argument(
        "--missing-ids",
        choices=MISSING_IDS,
        help="where an id is empty or reads NA: skip the row, or keep NA as a label",
    )
    group.add_argument("--header", choices=_YES_OR_NO, help="whether a table's first row names its columns")
    group.add_argument("--delimiter", choices=DELIMITERS, help="what separates a table's fields")
    group.add_argument("--quoting", choices=_YES_OR_NO, help="whether quotes enclose a field, or are part of it")
    group.add_argument("--comment", metavar="MARK", help="what begins a comment, or none (default: # and %%)")
    group.add_argument("--decimal", choices=DECIMALS, help="the decimal mark of a table's weights")
    group.add_argument("--encoding", metavar="NAME", help="the file's encoding, such as cp1252, if it is not Unicode")
    group.add_argument(
        "--spacing",
        type=numbers,
        metavar="D[,D,D]",
        help="for a 3D array of velocities: the distance between its points",
    )
    group.add_argument(
        "--neighbors",
        type=int,
        choices=(6, 26),
        help="for such an array: how many neighbours each point is joined to (default: 26)",
    )


def add_platform(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    add = parser.add_argument_group("machine").add_argument
    purpose = f"a built-in machine or your own file (default: {default or 'native'})"
    add("--platform", default=default, metavar="NAME|FILE", help=purpose)
    add(
        "--set",
        action=_Assignments,
        metavar="KEY=VALUE",
        help="replace one of the machine's values; `mpi-graphs platforms NAME` lists them",
    )


def add_option(group: Group, name: str, option: Option) -> None:
    """Add a declared option's flag, if it has one. `values_of` turns what is typed into its value."""
    if not option.has_flag:
        return
    purpose = option.purpose + ("" if option.default in (None, ()) else f" (default: {option.default})")
    parsing: dict[str, Any] = {"metavar": option.metavar}
    if option.takes == "switch":
        parsing = {"action": "store_true"}
    elif option.takes == "choice":
        parsing["choices"] = list(map(str, option.choices))
    elif option.takes == "assignments":
        parsing["action"] = _Assignments
    elif option.takes == "size":
        parsing["type"] = int
    flags = (*option.other_flags, flag(name))
    group.add_argument(*flags, dest=name, help=purpose.replace("%", "%%"), **{**parsing, **option.parsing})


def values_of(declared: Mapping[str, Option], arguments: argparse.Namespace, session: Session) -> dict[str, Any]:
    """Return those of these options that were given. The root decides what names a file. Collective."""
    typed = {name: getattr(arguments, name, None) for name in declared}
    given = [name for name, option in declared.items() if option.is_given(typed[name])]
    return session.comm.bcast(lambda: {name: _value(declared[name], typed[name]) for name in given})


def _value(option: Option, typed: Any) -> Any:
    """Convert what was typed. Text that is no number stays as it is, for the planner to refuse."""
    if option.from_text:
        return option.from_text(typed)
    if option.takes == "choice":
        return next((choice for choice in option.choices if str(choice) == typed), typed)
    if option.takes in NUMBERS:
        with suppress(ValueError):
            values = [NUMBERS[option.takes].kind(part) for part in typed.split(",")]
            return values[0] if len(values) == 1 else values
    return typed


def add_placement(
    parser: argparse.ArgumentParser, kinds: Iterable[str], without: Collection[str] = ()
) -> dict[str, Group]:
    """Add a group of options for each of these kinds of machine. `without` leaves out options and choices."""
    groups, added = {}, set(without)
    for kind in kinds:
        shown = {name: option for name, option in KINDS[kind].options.items() if name not in added}
        added.update(shown)
        if shown:
            groups[kind] = parser.add_argument_group(KINDS[kind].title)
        for name, option in shown.items():
            choices = tuple(each for each in option.choices if each not in without)
            add_option(groups[kind], name, option._replace(choices=choices))
    return groups


def add_study_options(group: Group, names: Collection[str], sizes_are_lists: bool = False) -> None:
    """Add these options of all machines, in one group."""
    for name, option in options_of().items():
        if name in SIZES and sizes_are_lists:
            option = option._replace(takes="any", metavar="LIST")
        if name in names:
            titles = " and ".join(kind.title for kind in KINDS.values() if name in kind.options)
            add_option(group, name, option._replace(purpose=f"{titles}: {option.purpose}", default=None))


def size_lists(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: whole_numbers(name, getattr(arguments, name)) for name in SIZES}


def add_reporting(parser: argparse.ArgumentParser) -> Group:
    parser.add_argument("-n", type=int, dest="launched_ranks", metavar="N", help="start N ranks, as mpirun -n N would")
    purpose = "the most threads that a rank may use (default: its share of the cores)"
    parser.add_argument("--threads", type=int, metavar="T", help=purpose)
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    group.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    return group


def add_ledger_options(parser: argparse.ArgumentParser) -> None:
    """Add the output options of a run that has costs, and no values."""
    group = add_reporting(parser)
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write everything (.h5), or each rank's costs (.csv, .tsv, .parquet)",
    )
    _add_trace(group)
    parser.set_defaults(verify=False, top=0, graph=None)


def add_result_options(parser: argparse.ArgumentParser) -> None:
    group = add_reporting(parser)
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write everything (.h5), or each vertex's value (.csv, .tsv, .parquet, .npy)",
    )
    group.add_argument("--top", type=_count, default=5, metavar="N", help="show this many vertices (default: 5)")
    group.add_argument("--verify", action="store_true", help="check the result by a different method")
    _add_trace(group)


def _add_trace(group: Group) -> None:
    group.add_argument("--trace", type=Path, metavar="FILE", help="write the timeline as .json, for Perfetto")


def platform_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in options_of() if name in arguments}


def read_graph(arguments: argparse.Namespace, session: Session, weights: bool) -> Graph:
    """Load the graph of a command that solves no problem."""
    reading = {"weights": weights, **reading_options(arguments)}
    if reading["weights"] and not weights:
        raise InputError(WEIGHTS_UNUSED)
    return announced(load_graph(arguments.graph, session.comm, **reading), session)


def announced(graph: Graph, session: Session, has_side_files: bool = False) -> Graph:
    """Print a new graph's notes, and return it. Refuses a reading option that applies to no file."""
    if graph.idle_options and not has_side_files:
        raise InputError(
            f"{graph.name}: {flag(graph.idle_options[0])} does not apply to this kind of graph, and no file of "
            "vertices is given that it could apply to"
        )
    for note in graph.notes:
        session.note(note)
    return graph


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the reading options as `load_graph` takes them, with `weights` only if they were named."""
    given = {name: getattr(arguments, name) for name in ("format", *RESHAPING, *PURPOSES) if name in arguments}
    if (weight := given.pop("weight", None)) is not None:
        given["weights"] = weight
    return given | {name: _YES_OR_NO.get(given[name]) for name in ("header", "quoting") if name in given}


def listed(text: str) -> list[str]:
    """Split a list at its commas, and expand its ranges: `1-3,8` is 1, 2, 3 and 8."""
    items = []
    for item in text.split(","):
        span = re.fullmatch(r"\s*([0-9]{1,6})-([0-9]{1,6})\s*", item)
        items += [str(number) for number in range(int(span[1]), int(span[2]) + 1)] if span else [item.strip()]
    return items


def whole_numbers(name: str, text: str | None) -> list[int] | None:
    if text is not None and not all(item.isdecimal() for item in listed(text)):
        raise InputError(f"{flag(name)} takes whole numbers and ranges, as in 1-3,8, not {text!r}")
    return None if text is None else [int(item) for item in listed(text)]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, or a list of them") from None


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)
