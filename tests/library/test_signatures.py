"""The public functions are real ones: what they show to an editor is what the problems declare."""

import inspect
import re

import pytest

import mpi_graphs
from mpi_graphs.algorithms.problem import PROBLEM_NAMES, problem_named
from mpi_graphs.formats.load import FOR_LOADING
from mpi_graphs.hardware.kinds import options_of
from mpi_graphs.library.keywords import SharedKeywords
from support import ROOT, python

SCRIPT = """\
import mpi_graphs
from mpi_graphs import algorithms

result = mpi_graphs.pagerank("g.txt", "spin5", damping=0.9, ranks=4, rings=1, undirected=True, weights="cost")
count: int = len(result.top(3))
mpi_graphs.sssp(mpi_graphs.load_graph("g.txt"), source="a", overrides={"clock_mhz": 200}, targets=["b"])
mpi_graphs.pagerank("g.txt", dampng=0.9)  # wrong
mpi_graphs.pagerank("g.txt", damping="high")  # wrong
mpi_graphs.sssp("g.txt", undirected="yes")  # wrong
mpi_graphs.components("g.txt", damping=0.9)  # wrong
mpi_graphs.apsp("g.txt", rank=2)  # wrong
mpi_graphs.neighborhood("g.txt", radius=1.5)  # wrong
mpi_graphs.load_graph("g.txt", heder=True)  # wrong
algorithms.sssp("g.txt", boxes="all")  # wrong
"""


def own_parameters(function):
    return [each for each in inspect.signature(function).parameters.values() if each.kind is each.KEYWORD_ONLY]


def test_mypy_refuses_a_misspelt_or_mistyped_keyword(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = python("-m", "mypy", "--follow-imports=silent", tmp_path / "script.py", cwd=ROOT)
    refused = {int(number) for number in re.findall(r"script.py:(\d+): error", done.stdout)}
    assert refused == {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}


@pytest.mark.parametrize("name", PROBLEM_NAMES)
def test_a_function_has_its_problems_options(name):
    declared = problem_named(name).own_options
    parameters = own_parameters(getattr(mpi_graphs, name))
    assert {each.name for each in parameters} == declared.keys()
    assert [each.name for each in parameters if each.default and each.default != declared[each.name].default] == []


def test_the_shared_keywords_are_the_loaders_and_the_machines():
    expected = {*FOR_LOADING, *options_of(), "overrides", "ranks", "threads", "verify", "progress"}
    assert SharedKeywords.__annotations__.keys() == expected


@pytest.mark.parametrize("name", [*PROBLEM_NAMES, "load_graph", "stream_graph"])
def test_a_docstring_describes_every_parameter_in_order(name):
    function = getattr(mpi_graphs, name)
    parameters, returns = re.fullmatch(
        r"(?s).*\nParameters\n-+\n(.*)\nReturns\n-+\n(.*)", inspect.getdoc(function)
    ).groups()
    described = [word for line in re.findall(r"(?m)^[*\w][^:\n]*", parameters) for word in re.findall(r"\w+", line)]
    assert described == list(inspect.signature(function).parameters)
    assert "\nExamples\n" in returns
    assert "__signature__" not in vars(function)
