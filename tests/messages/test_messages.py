import ast
import itertools
import pickle
import re
from string import Formatter

import pytest

import mpi_graphs
from mpi_graphs.errors import InputError, MpiGraphsWarning
from mpi_graphs.messages.message import Message, join, option
from support import ROOT, python, refusal

SOURCES = [path for path in (ROOT / "mpi_graphs").rglob("*.py") if not {"cli", "launch"} & {*path.parts[-2:]}]
NODES = [node for path in SOURCES for node in ast.walk(ast.parse(path.read_text()))]


@pytest.mark.parametrize(
    ("message", "flags", "keywords"),
    [
        (
            Message("give {format='edges'}; see {columns}"),
            "give --format edges; see --columns",
            'give `format="edges"`; see `columns`',
        ),
        (
            Message("{quoting=True} or {quoting=False}"),
            "--quoting yes or --quoting no",
            "`quoting=True` or `quoting=False`",
        ),
        (option("columns", "a b,c"), "--columns 'a b,c'", '`columns="a b,c"`'),
        (Message("{undirected=True} joins {:,}", 1000), "--undirected joins 1,000", "`undirected=True` joins 1,000"),
        (Message("{weights=NAME}"), "--weight NAME", "`weights=NAME`"),
        (option("overrides", {"clock_mhz": "..."}), "--set clock_mhz=...", '`overrides={"clock_mhz": ...}`'),
        (
            Message("{}: {}", "{a} --simple", option("weight_scale")),
            "{a} --simple: --weight-scale",
            "{a} --simple: `weight_scale`",
        ),
        ("a " + option("top") + " b", "a --top b", "a `top` b"),
        (join(", ", [option("top"), "b"]), "--top, b", "`top`, b"),
        (pickle.loads(pickle.dumps(option("top"))), "--top", "`top`"),
    ],
)
def test_a_message_has_both_wordings(message, flags, keywords):
    assert message == flags
    assert message.with_keywords == keywords


def test_every_option_in_a_message_is_a_keyword():
    calls = [node for node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message"]
    assert [ast.unparse(call) for call in calls if not isinstance(call.args[0], ast.Constant)] == []
    named = {
        field.partition("=")[0] for call in calls for _, field, _, _ in Formatter().parse(call.args[0].value) if field
    }
    keywords = {node.arg for node in NODES if isinstance(node, ast.arg)}
    keywords |= {node.target.id for node in NODES if isinstance(node, ast.AnnAssign) and hasattr(node.target, "id")}
    assert len(named) > 30
    assert named - keywords == set()


def test_every_template_has_its_values():
    for call in (node for node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message"):
        places = sum(field == "" for _, field, _, _ in Formatter().parse(call.args[0].value))
        assert places == len(call.args) - 1, ast.unparse(call)


def test_an_error_leaves_a_files_name_as_it_is(tmp_path):
    path = tmp_path / "roads --final copy.csv"
    path.write_text("a,b\nc,\nd,e\n")
    with pytest.raises(InputError, match=re.escape("roads --final copy.csv, line 2") + '.*`missing_ids="skip"`'):
        mpi_graphs.load_graph(path)


def test_and_so_does_a_note(tmp_path):
    path = tmp_path / "roads --simple copy.csv"
    path.write_text("from,to,x,y\na,b,1,2\nb,c,3,4\n")
    with pytest.warns(MpiGraphsWarning, match=re.escape("roads --simple copy.csv: ") + ".*`columns="):
        mpi_graphs.load_graph(path)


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
