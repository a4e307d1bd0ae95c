import ast
import itertools
import re

import pytest

from mpi_graphs.messages.message import for_the_caller, keeping_flags
from support import ROOT, python, refusal


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("give --format edges; see --columns.", 'give `format="edges"`; see `columns`.'),
        ("--quoting yes or --quoting no settles it", "`quoting=True` or `quoting=False` settles it"),
        ("give --columns 1,2,3, and else --columns 'a b,c'", 'give `columns="1,2,3"`, and else `columns="a b,c"`'),
        ("give --undirected --simple", "give `undirected=True` `simple=True`"),
        ("--undirected joins both ways", "`undirected=True` joins both ways"),
        ("--weight NAME chooses (see --decimal)", "`weights=NAME` chooses (see `decimal`)"),
        ("no --precision 64; use --set clock_mhz=...", 'no `precision=64`; use `overrides={"clock_mhz": ...}`'),
        ("--weight-scale must be above 0", "`weight_scale` must be above 0"),
        *((same, same) for same in ("run `pagerank --wire none`", "a--b.txt: the label '--x'", "--memory-limit 1G")),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert for_the_caller(flags) == keywords
    with keeping_flags():
        assert for_the_caller(flags) == flags


def test_every_flag_in_a_message_has_its_keyword():
    """Its value must not be the next word of the sentence either, so a word is one that the code knows."""
    sources = [
        path for path in (ROOT / "mpi_graphs").rglob("*.py") if not {"cli", "launch", "messages"} & {*path.parts[-2:]}
    ]
    nodes = [node for path in sources for node in ast.walk(ast.parse(path.read_text()))]
    keywords = {node.arg for node in nodes if isinstance(node, ast.arg)} | {"every_seconds"}
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    named = [
        each
        for text in texts
        if "--" in text
        for each in re.findall(r'`(\w+)(?:="([a-z]+)")?[`=]', for_the_caller(text.replace("`", "'")))
    ]
    assert len(named) > 100
    assert {keyword for keyword, _ in named} - keywords == set()
    assert {value for _, value in named} - texts == set()


@pytest.mark.parametrize(
    ("words", "ending"),
    [
        ("pagernak", "did you mean 'pagerank'?"),
        ("pagerank ring:vertices=4 --dampng 0.5", "did you mean '--damping'?"),
        ("apsp ring:vertices=4 --centrality closness", "did you mean 'closeness'?"),
        ("sssp ring:vertices=4 --platform poet", "did you mean 'poets'?"),
        ("info rng:vertices=4", "did you mean 'ring'?"),
        ("pagerank ring:vertices=4 --damping 2", "--damping must be from 0 to 1, not 2.0"),
    ],
)
def test_the_command_line_names_flags_and_suggests(words, ending):
    assert refusal(*words.split()).endswith(ending)


def test_the_functions_are_there_in_any_order_of_imports():
    imports = ["import mpi_graphs.sssp", "from mpi_graphs import sssp", "import mpi_graphs.algorithms.sssp"]
    call = "import mpi_graphs; print(sssp([(1, 2)])[2] + mpi_graphs.sssp([(1, 2)])[2])"
    for order in itertools.permutations(imports, 2):
        assert python("-c", "; ".join([*order, imports[1], call])).stdout == "2.0\n"
