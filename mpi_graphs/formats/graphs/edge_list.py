"""Edge lists: one edge a line, as SNAP, libraries and spreadsheets write them."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import adjacency_list, adjacency_matrix
from mpi_graphs.formats.messages import and_others, listing, quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import plain_suffix
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.direction import apply_direction, claim_to_be_undirected
from mpi_graphs.formats.reading.sample import is_integer
from mpi_graphs.formats.text import fields
from mpi_graphs.formats.text.dialect import Dialect, sniff
from mpi_graphs.formats.text.head import Head, read_head, split
from mpi_graphs.formats.text.header import EDGES, MAX_PREAMBLE_ROWS
from mpi_graphs.formats.text.parts import TextParts, text_source
from mpi_graphs.formats.text.remarks import Remarks
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.spelling import are_numbers_but_for_gaps, settle_spelling
from mpi_graphs.formats.text.table import read_table
from mpi_graphs.formats.text.write import write_edges
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message

_SETTLE_GAPS = Message("{missing_ids='skip'} leaves such rows out, and {missing_ids='keep'} takes it for a label")


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    """Read an edge list, or the matrix or the adjacency list that the text turns out to be."""
    head = comm.bcast(lambda: read_head(text_source(path, parts, options.encoding), options, EDGES.ids))
    matrix, notes = comm.bcast(lambda: adjacency_matrix.find(head, options))
    if matrix:
        return adjacency_matrix.read_found(comm, matrix, options)
    if adjacency_list.is_likely(head, options):
        edges = adjacency_list.read(comm, path, options, parts)
        edges.notes.insert(
            0, Message("{} was taken as an adjacency list; {format='adjlist'} or edges settles it", path.name)
        )
        return edges
    edges = read_rows(comm, head, comm.bcast(lambda: sniff_edges(head, options)), options)
    edges.notes += notes
    if not edges.undirected and not options.undirected:
        edges.notes += direction_notes(head)
    return edges


def sniff_edges(head: Head, options: ReadOptions) -> Dialect:
    dialect = sniff(head, EDGES, options)
    if isinstance(head.source, TextParts):
        dialect.notes += _check_headers(head.source, dialect, options)
    return dialect


def read_rows(comm: Communicator, head: Head, dialect: Dialect, options: ReadOptions) -> EdgeList:
    source = head.source
    table = read_table(comm, source, dialect.layout, dialect.above)
    edges, rows = table.as_edges(), comm.sum(len(table.ids[0]))
    asked = options.weight or next(iter((options.columns or ())[2:]), None)
    if asked and 0 < rows == table.absent_values:
        raise InputError(f"{source.path}: none of its edges has a weight under {asked!r}")
    edges.notes[:0] = dialect.notes
    edges.reading |= dialect.reading
    edges.weight_problem = dialect.value_problem or edges.weight_problem
    if edges.weights is not None and table.absent_values:
        edges.notes.append(f"{source.path.name}: {table.absent_values:,} of its edges have no weight, and weigh 1")
    if edges.names is not None:
        settle_names(comm, source, edges, table.remarks)
    if dialect.header_doubt and dialect.header_doubt not in edges.notes and not _recur(comm, edges, dialect):
        edges.notes.append(dialect.header_doubt)
    if options.header is None:
        edges.notes += _inner_header_notes(comm, source, edges, dialect)
    edges.notes += _declared_count_notes(head, rows) or _size_row_notes(comm, head, dialect, edges, rows, options)
    if table.both_ways is not None:
        apply_direction(edges, table.both_ways, comm)
    return edges


def settle_names(comm: Communicator, source: TextSource, edges: EdgeList, remarks: Remarks) -> None:
    """Check ids that were read as text. Among numbers, an id such as NA is missing; among names it may be Namibia."""
    assert edges.names is not None
    if gap := remarks.firsts.get(fields.MISSING_ID):
        line = f"{quoted(gap.text)}{and_others(int(remarks.counts[fields.MISSING_ID]))}"
        if are_numbers_but_for_gaps(comm, edges.names):
            raise comm.bcast(lambda: source.error(gap.offset, Message("{} lacks a vertex id; {}", line, _SETTLE_GAPS)))
        problem = Message("{} has a label that may mean that an id is missing; {}", line, _SETTLE_GAPS)
        edges.notes.append(comm.bcast(lambda: source.error(gap.offset, problem).message))
    settle_spelling(comm, str(source.path), edges)


def direction_notes(head: Head) -> list[str]:
    claim = claim_to_be_undirected(line.text for line in head.comments)
    if claim is None:
        return []
    return [
        f"{head.source.path.name} was read as directed, but says {quoted(claim)}; "
        + Message("{undirected=True} joins both ways")
    ]


def _recur(comm: Communicator, edges: EdgeList, dialect: Dialect) -> bool:
    """Whether a different row has one of the first row's ids, as none would have a header's names."""
    first = [dialect.first_row[column] for column in dialect.layout.id_columns if column < len(dialect.first_row)]
    if edges.names is None:
        codes = [int(cell) for cell in first if is_integer(cell)]
    else:
        codes = [code for code, name in enumerate(edges.names) if name in first]
    has_source, has_target = np.isin(edges.sources, codes), np.isin(edges.targets, codes)
    if edges.names is None:
        return comm.sum(np.count_nonzero(has_source | has_target)) > 1
    return comm.any((has_source != has_target).any())


def _inner_header_notes(comm: Communicator, source: TextSource, edges: EdgeList, dialect: Dialect) -> list[str]:
    """Return a note if a later row looks like a header, as files that were joined may each have had their own."""
    if edges.names is None or not dialect.layout.header or dialect.layout.value_column is not None:
        return []
    words = {*vocabulary.ROLES.split("|"), *map(str.lower, split(dialect.layout.header, dialect.layout.delimiter))}
    codes = [code for code, name in enumerate(edges.names) if name.lower() in words]
    has_source, has_target = np.isin(edges.sources, codes), np.isin(edges.targets, codes)
    rows = np.flatnonzero(has_source & has_target & (edges.sources != edges.targets))[:1]
    found = [name for own in comm.allgather(edges.names[edges.sources[rows]].tolist()) for name in own]
    if comm.any((has_source != has_target).any()) or not found:
        return []
    doubt = f"a row with {quoted(found[0])} was taken as an edge"
    return [Message("{}: {}; if it is a header, take it out, and if not, give {header=True}", source.path.name, doubt)]


def _declared_count_notes(head: Head, rows: int) -> list[str]:
    matches = (re.match(r"# *Nodes: *[0-9]+\s+Edges: *([0-9]{1,30})", line.text) for line in head.comments)
    declared = next((int(match[1]) for match in matches if match), None)
    is_one_file = not isinstance(head.source, TextParts)
    if declared is not None and is_one_file and rows not in (declared, 2 * declared):  # SNAP counts some edges once
        return [f"{head.source.path.name}: its comment declares {declared:,} edges, and it has {rows:,}; truncated?"]
    return []


def _size_row_notes(
    comm: Communicator, head: Head, dialect: Dialect, edges: EdgeList, rows: int, options: ReadOptions
) -> list[str]:
    """Return a note if the first row, which was taken for an edge, may count the vertices and the edges."""
    name, first = head.source.path.name, dialect.first_row
    is_a_size = len(first) in (2, 3) and first[-1] == str(rows - 1) and len(set(first[:-1])) == 1
    if not is_a_size or not is_integer(first[0]) or edges.names is not None or rows < 3:
        return []
    if options.header is not None or dialect.layout.header:
        return []
    skipped = int(comm.is_root)
    largest = comm.max(max(int(ids[skipped:].max(initial=0)) for ids in (edges.sources, edges.targets)))
    if len(first) == 2 and largest not in (int(first[0]) - 1, int(first[0])):
        return []
    doubt = Message("was taken as an edge, but may count the vertices and the edges; {header=True} skips it")
    return [Message("{}: {} {}, and {header=False} keeps it", name, comm.bcast(lambda: head.describe(0)), doubt)]


def _check_headers(source: TextParts, dialect: Dialect, options: ReadOptions) -> list[str]:
    """Refuse a part whose header differs, since each is read as the first is. Return a note on those with none."""
    layout = dialect.layout
    header, headless = layout.header.strip(), []
    names = set(split(layout.header, layout.delimiter, options)) - {""}
    for part in source.parts:
        texts = [line.text.strip() for line in itertools.islice(part.lines(), MAX_PREAMBLE_ROWS) if line.text.strip()]
        first = next((text for text in texts if text[0] not in "#%"), "")
        cells = split(first, layout.delimiter, options) if first else []
        is_header = len(names & set(cells)) > 1 or vocabulary.named_ends(cells) is not None
        if part is source.parts[0] and is_header:
            header = header or first
        if not header or not texts or header in texts:
            continue
        if is_header:
            raise InputError(
                f"{part.path}: its header, {quoted(first)}, is not that of the first part, {quoted(header)}"
            )
        headless.append(part.path.name)
    if not headless or options.header is not None:
        return []
    return [
        f"{listing(headless)}: read without a header, as more rows under {quoted(header)}; "
        + Message("{header=True} settles it")
    ]


def write(graph: Graph, path: Path) -> None:
    suffix = plain_suffix(path)
    delimiter = "," if suffix == ".csv" else "\t"
    names = ["source", "target"] if graph.weights is None else ["source", "target", "weight"]
    header = delimiter.join(names)
    if suffix not in (".csv", ".tsv"):
        header = f"# {header}"  # as in SNAP's files, which other tools expect
    write_edges(graph, path, f"{header}\n", delimiter, graph.labels, graph.weights)
