"""The options that commands share, and what is done with them."""

import argparse
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.dispatch import Methods
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph, names_a_generator
from mpi_graphs.formats.options import (
    COMBINES,
    DECIMALS,
    DELIMITERS,
    FOR_SIDE_FILES,
    MISSING_IDS,
    PURPOSES,
    ReadOptions,
)
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import Option
from mpi_graphs.hardware.kinds import KINDS, SIZES, options_of
from mpi_graphs.messages.message import flag

GRAPH_HELP = (
    "a graph file, folder or archive, - for standard input, or a generator such as kronecker:scale=20,degree=16"
)
SOURCE_HELP = "the vertex where paths start (default: the one with the most out-edges)"
UNWEIGHTED_HELP = "ignore the weights, and count edges"
MODE_HELP = "whether vertices send in steps with a barrier after each (sync), or whenever they have news (async)"
DANGLING_HELP = "whether the score of a vertex with no out-edge is shared out (spread, the default), or lost (drop)"
LISTS_HELP = "A size takes a list, as in 1-3,8."
Group = argparse._ArgumentGroup
AddArgument = Callable[..., argparse.Action]
_YES_OR_NO = {"yes": True, "no": False}
_SIDE_FILES = ("personalize", "start", "dangling_to", "receivers", "sources", "knockouts")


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


def add_placement(
    parser: argparse.ArgumentParser, kinds: Iterable[str], without: Collection[str] = ()
) -> dict[str, Group]:
    """A group of options for each of these kinds of machine that has any. `without` leaves out options and choices."""
    groups = {}
    for kind in kinds:
        shown = {name: option for name, option in KINDS[kind].options.items() if name not in without}
        if shown:
            groups[kind] = parser.add_argument_group(KINDS[kind].title)
        for name, option in shown.items():
            purpose = f"{option.purpose} (default: {option.default})" if option.default else option.purpose
            _add_placement_option(groups[kind], name, option._replace(purpose=purpose), without)
    return groups


def _add_placement_option(group: Group, name: str, option: Option, without: Collection[str] = ()) -> None:
    if option.takes == "choice":
        choices = [each for each in option.choices if each not in without]
        group.add_argument(flag(name), choices=choices, help=option.purpose)
    elif option.takes == "size":
        group.add_argument(flag(name), type=int, metavar=option.metavar, help=option.purpose)
    else:
        group.add_argument(flag(name), action=_Assignments, metavar=option.metavar, help=option.purpose)


def add_study_options(group: Group, names: Collection[str], sizes_are_lists: bool = False) -> None:
    """These options of all machines, in one group."""
    for kind in KINDS.values():
        for name, option in kind.options.items():
            if name not in names:
                continue
            purpose = f"{kind.title}: {option.purpose}"
            if name in SIZES and sizes_are_lists:
                group.add_argument(flag(name), metavar="LIST", help=purpose)
            else:
                _add_placement_option(group, name, option._replace(purpose=purpose))


def size_lists(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: whole_numbers(name, getattr(arguments, name)) for name in SIZES}


def add_method(add_argument: AddArgument, methods: Methods) -> None:
    add_argument("--method", help="; ".join(f"on {kind}: {', '.join(names)}" for kind, names in methods.items()))


def add_weight_scale(add_argument: AddArgument) -> None:
    add_argument(
        "--weight-scale",
        type=float,
        metavar="S",
        help="multiply the weights by S and round them, for a machine that needs whole numbers",
    )


def add_reporting(parser: argparse.ArgumentParser) -> Group:
    parser.add_argument("-n", type=int, dest="launched_ranks", metavar="N", help="start N ranks, as mpirun -n N would")
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    group.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    return group


def add_ledger_options(parser: argparse.ArgumentParser) -> None:
    """For a run that has costs, and no values."""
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


def read_graph(arguments: argparse.Namespace, session: Session, weights: bool, stream: bool = False) -> Graph:
    given, weight = reading_options(arguments), getattr(arguments, "weight", None)
    if weight is not None and not weights:
        raise InputError("--weight names the weights, and this run uses none")
    format = _format_as_it_stands(arguments, session) if stream else None
    if format == "badj":
        graph = _streamed(arguments.graph, session, given)
    else:
        if stream and format != "generator":
            session.note(
                "only a .badj file can stay on disk, so this graph is loaded into memory first; see "
                "convert --memory-limit"
            )
        graph = load_graph(arguments.graph, session.comm, weights=weights if weight is None else weight, **given)
    if graph.idle_options and not any(getattr(arguments, name, None) for name in _SIDE_FILES):
        idle = flag(graph.idle_options[0])
        raise InputError(
            f"{graph.name}: {idle} does not apply to this kind of graph, and no file of vertices is "
            "given that it could apply to"
        )
    for note in graph.notes:
        session.note(note)
    return graph


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """As `load_graph` takes them, but for the weights."""
    names = {"format", "undirected", "simple", "combine", *PURPOSES} - {"weight"}
    given = {name: getattr(arguments, name) for name in names if name in arguments}
    return given | {name: _YES_OR_NO.get(given[name]) for name in ("header", "quoting") if name in given}


def _streamed(path: str, session: Session, given: dict[str, Any]) -> Graph:
    from mpi_graphs.engines.stream import stream_graph

    if given["undirected"] or given["simple"] or given["combine"]:
        raise InputError(
            "a streamed graph cannot be changed; give --undirected, --simple or --combine to `convert` when you make it"
        )
    options = ReadOptions(**{name: value for name, value in given.items() if name in PURPOSES})
    options.refuse_beyond((), path, "in the format badj")
    graph = stream_graph(path, session.comm)
    graph.text_options = {name: given[name] for name in FOR_SIDE_FILES}
    graph.idle_options = options.beyond(())
    return graph


def _format_as_it_stands(arguments: argparse.Namespace, session: Session) -> str | None:
    """None if the graph has to be unpacked or gathered first."""
    from mpi_graphs.formats.detect import detect
    from mpi_graphs.formats.plumbing.locate import is_plain_file
    from mpi_graphs.formats.registry import known

    def find() -> str | None:
        if names_a_generator(arguments.graph):
            return "generator"
        if not is_plain_file(arguments.graph):
            return None
        return known(arguments.format) if arguments.format else detect(Path(arguments.graph))[0]

    return session.comm.bcast(find)


def listed(text: str) -> list[str]:
    """`1-3,8` is 1, 2, 3 and 8."""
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
