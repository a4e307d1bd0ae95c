"""Telling a file's format: by its content where that is clear, and else by its name."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats import foreign
from mpi_graphs.formats.graphs import velocity
from mpi_graphs.formats.messages import listing
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing import archives
from mpi_graphs.formats.plumbing.files import first_bytes, plain_size, plain_suffix
from mpi_graphs.formats.plumbing.locate import Located
from mpi_graphs.formats.reading.vocabulary import NETWORKX_OPENING
from mpi_graphs.formats.registry import FORMATS, SHAPES, TABLE_HOLDERS, by_suffix, known
from mpi_graphs.formats.stored import hdf5
from mpi_graphs.formats.text.source import encoding_of
from mpi_graphs.messages.message import Message, option

_HEAD_BYTES = 1 << 16
_BINARY = ("badj", "pairs16", "pairs32")
#: A file that has such a name and not its opening is some other text.
_TOLD_BY_CONTENT = ("pajek", "json", "xlsx")
_GML_TEXT = r'[A-Za-z]\w*+[ \t]++"[^"]*+"'
_RDF_TERM = r"(?:<[^\s<>]*>|_:\S+)"
_PAJEK_BLANK = r"(?:\s++|%[^\n]*+)*+"
_OPENINGS = {
    "mtx": r'(?i)\s*"?%+ ?MatrixMarket',
    "konect": r"\s*% ?(?:sym|asym|bip)\b",
    "dimacs": r"(?:[ \t]*(?:c(?:[ \t][^\n]*)?)?\n)*[ \t]*p[ \t]+(?:sp|edges?|col)[ \t]+[0-9]+[ \t]+[0-9]+",
    "graphml": r"(?s)\s*<(?:[?!].*<)?(?:\w+:)?graphml\b",
    "gexf": r"(?s)\s*<(?:[?!].*<)?(?:\w+:)?gexf\b",
    "gml": rf"(?:\s++|#[^\n]*+|{_GML_TEXT}|(?:Creator|Version)[ \t](?:(?!graph\s*\[)[^\n])*+)*+graph\s*\[",
    "pajek": rf"(?i){_PAJEK_BLANK}(?:\*network\b|(?:[^\n]++{_PAJEK_BLANK}){{0,20}}?\*vertices\b)",
    "json": r'\s*\{\s*"[^"\n]*"\s*:',
    "triples": rf'(?:\s++|#[^\n]*+)*+{_RDF_TERM}[ \t]+<\S*>[ \t]+(?:{_RDF_TERM}|")[^\n]*\.[ \t]*(?:\n|#|$)',
    "adjlist": NETWORKX_OPENING,
}


def settle_format(found: Located, given: str | None, options: ReadOptions) -> tuple[str, ReadOptions, list[str]]:
    """The format to read, its options, and notes. Refuses an option that it does not take."""
    path, notes = found.first_file, list[str]()
    if given is None:
        name, notes = detect(path)
    elif (name := known(given)) in (*SHAPES, "npy"):
        holder = by_signature(path)
        options = replace(options, shape=name if name in SHAPES else None)
        name = holder if holder and (holder in TABLE_HOLDERS or name == "npy") else name
    if found.parts and not FORMATS[name].has_parts:
        raise InputError(f"{found.path}: it holds several {name} files, and only a table can come in parts; name one")
    if odd := [part for part in found.parts if (by_signature(part) == "parquet") != (name == "parquet")]:
        raise InputError(f"{odd[0]}: this part is not in the format of {path.name}")
    are_named = options.columns or options.weight
    if found.partitions and not are_named and name != "parquet":  # whose reader makes columns of them
        notes.append(f"{found.path.name}: {listing(found.partitions)}, in the names of its folders, is not used")
    options.refuse_beyond(FORMATS[name].options, found.path, f"in the format {name}")
    return name, options, notes


def detect(path: Path) -> tuple[str, list[str]]:
    """The format's name, and a note if that is a guess."""
    head, named = first_bytes(path, _HEAD_BYTES), by_suffix(path)
    if found := by_signature(path):
        return found, []
    if plain_suffix(path) in (".pairs16", ".pairs32", ".badj") and named:
        return named, []
    foreign.refuse_binary(path, head)

    text = re.sub(r"\r\r?\n|\r", "\n", head.decode(encoding_of(head, None), errors="replace").lstrip("\ufeff"))
    if re.search(r"[\x00-\x08\x0e-\x19]", text) and (named in _BINARY or named is None):
        return _binary_format(path, head, named)
    for name, opening in _OPENINGS.items():
        if re.match(opening, text):
            return name, []
    foreign.refuse_text(path, text)
    if named in _BINARY:
        return ("edges", []) if re.fullmatch(r"[ -~\t\n]*", text) and head else _binary_format(path, head, named)
    if named in _TOLD_BY_CONTENT and not (named == "json" and "{" in text):
        named = None
    if named in (None, "edges") and (rows := _metis_rows(text, is_whole=len(head) < _HEAD_BYTES)):
        if len(set(map(len, rows))) > 1:
            return "metis", []
        return "edges", [Message("{} was read as an edge list, but would pass for METIS too; see {format}", path.name)]
    return named or "edges", []


def by_signature(path: Path) -> str | None:
    """Return the file's format if that begins with bytes of its own, and else None."""
    head = first_bytes(path, 8)
    if head.startswith(hdf5.SIGNATURE):
        return "velocity" if velocity.is_model(path) else "hdf5"
    if head.startswith(velocity.NPY_SIGNATURE):
        from mpi_graphs.formats.graphs.npy import header_of

        return "velocity" if len(header_of(path)[0]) == 3 else "npy"
    if head.startswith(archives.ZIP_SIGNATURE):
        zipped = archives.zipped_format(path)
        if zipped is None or zipped in foreign.ZIPPED:
            raise foreign.refusal(path, foreign.ZIPPED.get(zipped or "", "an archive within an archive or a folder"))
        return zipped
    return "parquet" if head.startswith(b"PAR1\x15") else None


def _binary_format(path: Path, head: bytes, named: str | None) -> tuple[str, list[str]]:
    size = plain_size(path)
    vertices, edges = (int.from_bytes(head[start : start + 8], "little") for start in (0, 8))
    if vertices and size == 16 + 4 * (vertices + edges):
        return "badj", []
    if named is None:
        raise InputError(Message("{}: this is not text; if it is a graph, give {format}: {}", path, ", ".join(_BINARY)))
    if size % 8 or not size:
        return "pairs16", []
    # The upper halves of 32-bit ids are small. As 16-bit pairs they would be the targets.
    lower, upper = np.frombuffer(head, "<u2").reshape(-1, 2).max(axis=0).tolist()
    bits, other = (32, 16) if 4 * upper < lower else (16, 32)
    note = f"{path.name} was taken as {bits}-bit pairs; if not, give " + option("format", f"pairs{other}")
    return f"pairs{bits}", [note]


def _metis_rows(text: str, is_whole: bool) -> list[list[str]] | None:
    """The header and the rows, if they are adjacency lists that agree with each other."""
    lines = text.split("\n")
    if not is_whole:
        lines.pop()
    rows = [line.split() for line in lines if not line.startswith("%")]
    while is_whole and rows and not rows[-1]:
        rows.pop()
    if len(rows) < 3 or not 2 <= len(rows[0]) <= 4 or not all(re.fullmatch("[0-9]{1,18}", n) for n in rows[0]):
        return None
    neighbours = _metis_neighbours(*rows[0][2:])
    lists = {str(vertex): set(row[neighbours]) for vertex, row in enumerate(rows[1:], 1)}
    answered = [vertex in lists[other] for vertex, others in lists.items() for other in others if other in lists]
    return rows if len(answered) >= 2 and all(answered) and len(lists) <= int(rows[0][0]) else None


def _metis_neighbours(code: str = "0", weights_a_vertex: str = "1") -> slice:
    """Return where the neighbours stand in a row, by the last two fields of the header."""
    has_size, has_vertex_weights, has_edge_weights = (digit == "1" for digit in code.zfill(3)[:3])
    first = int(has_size) + (int(weights_a_vertex) if has_vertex_weights else 0)
    return slice(first, None, 2 if has_edge_weights else 1)
