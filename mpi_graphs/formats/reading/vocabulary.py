"""What people call their columns, and how they write that a cell is missing."""

import re
from collections.abc import Sequence

MISSING = ("NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "Null", "None", "\\N", "<NA>", "-", "?")

_SOURCES = "source|src|from|origin|orig|start|sender|follower|parent|citing|caller|regulator|bait"
_TARGETS = "target|tgt|dst|dest|destination|to|end|sink|receiver|recipient|followee|followed|child|cited|callee|prey"
_THING = "(?:node|vertex|name|label|id|page|user|url)*"
_KINDS = "node|vertex|id|name|user|person|page|gene|protein|author|item|column|col|entity|actor|character|end"
_MORE_KINDS = f"{_KINDS}|interactor|symbol|city|station|airport|country|word|drug|species|account|partner"
_USUAL_PAIRS = {("u", "v"), ("i", "j"), ("a", "b"), ("v1", "v2"), ("row", "col")}
#: An edge runs from its tail to its head, but a knowledge graph's from its head to its tail: the first is the source.
_OTHER_ROLES = {("head", "tail"), ("tail", "head"), ("prev", "curr"), ("subject", "object")}
_NUMBERED = {("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("x", "y"), ("left", "right")}

ROLES = f"{_SOURCES}|{_TARGETS}"
WEIGHTS = "(?:edge)?(?:weight|length|cost|distance|dist|value|capacity|strength|score|count|w)s?"
VERTICES = "(?:vertex|node|label|id|name|page|source)+"
VERTEX_VALUES = "weight|value|score|probability|pagerank"
NEVER_A_WEIGHT = ".*(?:timestamp|date|year|label|type|(?<!pa)(?<!b)(?<!gr)id)|key"
NEVER_AN_END = (
    f"{WEIGHTS}|time|timestamp|date|year|type|kind|relation|predicate|interaction|port|lat|latitude|lon|lng|longitude"
)
ROW_NUMBERS = "(?:edge|row|link)?(?:id|index|idx|key|no|nr|number)|row|eid|fid"
#: What pandas, R and Parquet call a frame's own index.
ROW_NAMES = "|unnamed0|indexlevel0"
#: NetworkX begins an adjacency list with three comments, of which the second is the time.
NETWORKX_OPENING = r"#[^\n]*\n# GMT [^\n]*\n#"


def plain(name: str) -> str:
    """Return a name's letters and digits in lower case: `from_node` and `FromNode` are both `fromnode`."""
    return re.sub(r"[\W_]", "", name.lower())


def words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", name)]


def is_named(name: str | None, pattern: str) -> bool:
    return name is not None and re.fullmatch(pattern, plain(name)) is not None


def ends_in(name: str | None, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name or "")[-1:])


def has_word(name: str | None, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name or ""))


def are_usual_ends(source: str, target: str) -> bool:
    """Tell whether these are usual names of ends, and hardly ever labels: `from` and `to`, or `gene1` and `gene2`."""
    role, number = f"{_THING}(?:{{}}){_THING}", f"(?:{_KINDS})(?:id)?[{{}}](?:id)?"
    by_role = is_named(source, role.format(_SOURCES)) and is_named(target, role.format(_TARGETS))
    by_number = is_named(source, number.format("1a")) and is_named(target, number.format("2b"))
    return by_role or by_number or (plain(source), plain(target)) in _OTHER_ROLES


def are_letter_ends(source: str, target: str) -> bool:
    """Tell whether the names are such as `u` and `v`: usual in a header, and no evidence that there is one."""
    return (plain(source), plain(target)) in _USUAL_PAIRS


def are_twin_ends(source: str, target: str) -> bool:
    """Tell whether names differ in one word: `Start Station` and `End Station`, `Interactor A` and `Interactor B`."""
    first, second = words(source), words(target)
    differences = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) != len(second) or len(differences) != 1:
        return False
    ((one, other),) = differences
    if (one, other) in _NUMBERED:
        return has_word(source, _MORE_KINDS)
    return (one, other) in _OTHER_ROLES or (is_named(one, _SOURCES) and is_named(other, _TARGETS))


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The first two columns whose names say that they are a source and a target."""
    marked = f".*(?:{ROLES}|{_MORE_KINDS}|head|tail|prev|curr|subject|object).*"
    hopeful = [column for column, name in enumerate(names) if is_named(name, marked)][:32]
    for are_ends in (are_usual_ends, are_twin_ends):
        for source in hopeful:
            for target in hopeful:
                if source != target and are_ends(names[source], names[target]):
                    return source, target
    return None


def are_placeholders(names: Sequence[str]) -> bool:
    """Tell whether the names are those that a library gives to unnamed columns, as `V1, V2, V3` or `0, 1, 2`."""
    matches = [re.fullmatch(r"(|v|x|c|f|col|column|field)([0-9]{1,9})", plain(name)) for name in names]
    found = [(match[1], int(match[2])) for match in matches if match]
    if not found:
        return False
    prefix, first = found[0]
    return first in (0, 1) and found == [(prefix, first + i) for i in range(len(names))]
