"""Telling a file's format: by its content where that is clear, and else by its name."""

import re
from pathlib import Path

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import velocity
from mpi_graphs.formats.plumbing.files import open_input, plain_size, plain_suffix
from mpi_graphs.formats.registry import by_suffix
from mpi_graphs.formats.stored.hdf5 import SIGNATURE
from mpi_graphs.formats.text.source import encoding_of

_HEAD_BYTES = 1 << 16
_BINARY = ("badj", "pairs16", "pairs32")
_OPENINGS = {
    "mtx": r'(?i)\s*"?%+ ?MatrixMarket',
    "konect": r"\s*% ?(?:sym|asym|bip)\b",
    "dimacs": r"(?:[ \t]*(?:c(?:[ \t][^\n]*)?)?\n)*[ \t]*p[ \t]+(?:sp|edges?|col)[ \t]+[0-9]+[ \t]+[0-9]+",
    "graphml": r"(?s)\s*<(?:[?!].*<)?graphml\b",
    "gml": r"(?:[ \t]*(?:(?:#|Creator|Version)[^\n]*)?\n)*[ \t]*graph\s*\[",
}
#: These would pass for edge lists, or fail for a reason that does not help.
_FOREIGN = {
    "a Pajek file": r"(?i)(?:[ \t]*(?:%[^\n]*)?\n)*[ \t]*\*(?:vertices|network)\b",
    "a Graphviz file": r"\s*(?:strict\s+)?(?:di)?graph\b[^\n,;]*\s*\{\s",
    "XML or HTML, but not GraphML": r"(?i)\s*<(?:\?xml|!doctype|html|gexf)",
    "JSON": r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{])',
    "a Git LFS pointer, not the data": r"version https://git-lfs",
}
_FOREIGN_BYTES = {
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PAR1": "Parquet",
    b"\xd0\xcf\x11\xe0": "Excel",
}


def detect(path: Path) -> tuple[str, list[str]]:
    """The format's name, and a note if that is a guess."""
    with open_input(path) as file:
        head = file.read(_HEAD_BYTES)
    named = by_suffix(path)
    if head.startswith(SIGNATURE):
        return "velocity" if velocity.is_model(path) else "hdf5", []
    if head.startswith(velocity.NPY_SIGNATURE):
        return "velocity", []
    if head.startswith(b"PK\x03\x04"):
        return "npz", []
    if plain_suffix(path) in (".pairs16", ".pairs32", ".badj") and named:
        return named, []
    for signature, what in {**_FOREIGN_BYTES, **({head[:1]: "tar"} if head[257:262] == b"ustar" else {})}.items():
        if head.startswith(signature):
            raise InputError(f"{path}: this is a {what} file, which cannot be read; unpack it, or save it as CSV")

    text = re.sub(r"\r\r?\n|\r", "\n", head.decode(encoding_of(head, None), errors="replace").lstrip("\ufeff"))
    if re.search(r"[\x00-\x08\x0e-\x19]", text) and (named in _BINARY or named is None):
        return _binary_format(path, head, named)
    for name, opening in _OPENINGS.items():
        if re.match(opening, text):
            return name, []
    for what, opening in _FOREIGN.items():
        if re.match(opening, text):
            raise InputError(f"{path}: this is {what}, which cannot be read; give --format edges if it is an edge list")
    if named in _BINARY:
        return ("edges", []) if re.fullmatch(r"[ -~\t\n]*", text) and head else _binary_format(path, head, named)
    if named in (None, "edges") and (rows := _metis_rows(text, is_whole=len(head) < _HEAD_BYTES)):
        if len(set(map(len, rows))) > 1:
            return "metis", []
        return "edges", [f"{path.name} was read as an edge list, but would pass for METIS too; see --format"]
    return named or "edges", []


def _binary_format(path: Path, head: bytes, named: str | None) -> tuple[str, list[str]]:
    size = plain_size(path)
    vertices, edges = (int.from_bytes(head[start : start + 8], "little") for start in (0, 8))
    if vertices and size == 16 + 4 * (vertices + edges):
        return "badj", []
    if named is None:
        raise InputError(f"{path}: this is not text; if it is a graph, give --format {', '.join(_BINARY)}")
    if size % 8 or not size:
        return "pairs16", []
    # The upper halves of 32-bit ids are small. As 16-bit pairs they would be the targets.
    lower, upper = np.frombuffer(head, "<u2").reshape(-1, 2).max(axis=0).tolist()
    bits, other = (32, 16) if 4 * upper < lower else (16, 32)
    return f"pairs{bits}", [f"{path.name} was taken as {bits}-bit pairs; if not, give --format pairs{other}"]


def _metis_rows(text: str, is_whole: bool) -> list[list[str]] | None:
    """The header and the rows, if they are adjacency lists that agree with each other."""
    rows = [line.split() for line in text.split("\n")[: None if is_whole else -1] if not line.startswith("%")]
    while is_whole and rows and not rows[-1]:
        rows.pop()
    if len(rows) < 3 or not 2 <= len(rows[0]) <= 4 or not all(re.fullmatch("[0-9]{1,18}", n) for n in rows[0]):
        return None
    code = "".join(rows[0][2:3]).zfill(3)
    skipped = (code[0] == "1") + (code[1] == "1") * int([*rows[0], "1", "1"][3])
    lists = {str(vertex): set(row[skipped :: 1 + (code[2] == "1")]) for vertex, row in enumerate(rows[1:], 1)}
    answered = [vertex in lists[other] for vertex, others in lists.items() for other in others if other in lists]
    return rows if len(answered) >= 2 and all(answered) and len(lists) <= int(rows[0][0]) else None
