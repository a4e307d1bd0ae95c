"""Formats that we know and do not read. Most would pass for edge lists, or fail for a reason that does not help."""

import re
from pathlib import Path

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix

_CONVERT = "save the graph as an edge list, GraphML or Parquet"
_BY_SIGNATURE = {
    b"\xd0\xcf\x11\xe0": "an old Excel file, or one with a password",
    b"ARROW1": "an Arrow or Feather file",
    b"MATLAB ": "a MATLAB file",
    b"SQLite format": "an SQLite database",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x04\x22\x4d\x18": "an LZ4 file",
    b"%PDF-": "a PDF file",
    b"RDX": "an R workspace",
}
_BY_OPENING = {
    "a Graphviz DOT file": r"(?is)(?:\s++|/\*.*?\*/|(?://|#)[^\n]*+)*+(?:strict\s+)?(?:di)?graph\b[^\n,;{]*\s*\{(?!'|\})",
    "a GDF file": r"(?i)\s*(?:node|edge)def>",
    "a UCINET DL file": r"(?i)\s*dl[\s,]+(?:n|nr|nc|nm|format)(?:\s*=|\s+[0-9]+\s[\s\S]*?data\s*:)",
    "a LEDA file": r"(?:#[^\n]*\n|\s)*+LEDA\.GRAPH",
    "a Tulip file": r"\s*\(tlp\b",
    "a Netdraw VNA file": r"(?i)\s*\*(?:node|tie) data",
    "a graph6 or sparse6 file": r">>(?:di)?(?:graph|sparse)6<<",
    "a Harwell-Boeing matrix": r"[^\n]*\n[ 0-9]+\n[RCPI][SUHZR][AE] +[0-9]+ +[0-9]+ +[0-9]+",
    "RDF in Turtle, and not N-Triples": r"(?:#[^\n]*\n|\s)*+(?:@prefix|@base|PREFIX) +\S*[:<]",
    "a DIMACS flow problem": r"(?:c[^\n]*\n|\s)*+p +(?:max|min|asn) +[0-9]+ +[0-9]+",
    "XML or HTML, but neither GraphML nor GEXF": r"(?i)\s*<(?:\?xml|!doctype|html|table)",
    "JSON, but not with nodes and links": r"\s*\[\s*[\[{]",
    "a Git LFS pointer, not the data": r"version https://git-lfs",
}
_BY_SUFFIX = {".lgl": "an LGL file", ".g6": "a graph6 file", ".s6": "a sparse6 file", ".dl": "a UCINET DL file"}
ZIPPED = {"xlsb": "a binary Excel workbook", "ods": "an OpenDocument file"}


def refusal(path: Path, what: str) -> InputError:
    return InputError(f"{path}: this is {what}, which cannot be read; {_CONVERT}")


def refuse_binary(path: Path, head: bytes) -> None:
    """Refuse a binary format that we do not read, known by what begins the file or lies beside it."""
    is_binary = re.search(rb"[\x00-\x08\x80-\xff]", head) is not None
    found = [what for signature, what in _BY_SIGNATURE.items() if head.startswith(signature) and is_binary]
    if re.match(rb"\x80[\x02-\x05]", head) and plain_suffix(path) not in (".bin", ".badj"):
        found.append("a Python pickle")
    properties = path.with_suffix(".properties")
    if path.suffix in (".graph", ".properties") and properties.is_file() and b"BVGraph" in properties.read_bytes():
        found.append("a WebGraph file")
    if found:
        raise refusal(path, found[0])


def refuse_text(path: Path, text: str) -> None:
    found = [what for what, opening in _BY_OPENING.items() if re.match(opening, text)]
    if plain_suffix(path) in _BY_SUFFIX:
        found.append(_BY_SUFFIX[plain_suffix(path)])
    if _is_lgl(text):
        found.append(_BY_SUFFIX[".lgl"])
    if found:
        raise refusal(path, found[0])


def _is_lgl(text: str) -> bool:
    """Tell whether it is LGL, which looks like commented edges: `# vertex`, then a neighbour and any weight a line."""
    lines = [line.split() for line in text.split("\n")[:-1] if line.strip()]
    heads = [words[1] for words in lines if words[0] == "#" and len(words) == 2]
    rows = [words for words in lines if words[0] != "#"]
    if not rows or lines[0][0] != "#" or len(heads) + len(rows) < len(lines) or len(set(heads)) < len(heads):
        return False
    if all(len(words) == 1 and not re.search("[,;|]", words[0]) for words in rows):
        return True
    are_weighted = all(len(words) == 2 and re.fullmatch(r"[-+.0-9eE]+", words[1]) for words in rows)
    are_alike = all(map(str.isdecimal, heads)) == all(words[0].isdecimal() for words in rows)
    return are_weighted and are_alike and (heads[0].isdecimal() or not {row[0] for row in rows}.isdisjoint(heads))
