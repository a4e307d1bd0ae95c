"""A problem that is declared in one new file reaches every command."""

import json
import os
import re
import shutil

import networkx as nx
import pytest

from support import ROOT, python

PROBLEM = """
import numpy as np

from mpi_graphs.algorithms.problem import Headline, Method, Problem
from mpi_graphs.algorithms.run import Answer, Run
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.errors import VerificationError
from mpi_graphs.option import Option


class Program:
    class State:
        total: float

    class Message:
        total: float

    def init(vertex, given):
        vertex.ready_to_send = True

    def send(vertex, message, given):
        vertex.ready_to_send = False

    def recv(vertex, message, weight, given):
        vertex.total += weight

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.total = vertex.total


def by_sums(instance, platform, batch=None):
    graph, weights = instance
    return Run({"strength": graph.sum_at_owners(graph.targets, weights)}, {"batch": batch})


def by_messages(instance, platform, **placement):
    outcome = execute(Program, instance[0], platform, instance[1], **placement)
    return as_run(outcome, {"strength": outcome.columns["total"]}, {})


def solve(graph, plan):
    weights = plan.weights(graph)
    weights = np.ones(len(graph.targets)) if weights is None else weights
    run = plan.run_method((graph, weights))
    run.columns["strength"] *= plan["share"]
    if plan["watched"] is not None:
        (run.facts["watched"],) = graph.fetch(run.columns["strength"], graph.require([plan["watched"]], "it")).tolist()
    return Answer(run, {"share": plan["share"]}, instance=weights)


def verify(graph, plan, answer):
    gap = graph.comm.sum(answer.run.columns["strength"].sum() - plan["share"] * answer.instance.sum())
    if abs(gap) > 1e-9:
        raise VerificationError("weight was lost")
    return "no weight was lost"


PROBLEM = Problem(
    name="strength",
    purpose="add up each vertex's in-edges",
    options={
        "share": Option("fraction", "keep this much", "S", default=1.0),
        "watched": Option("any", "report this vertex", "LABEL", role="vertex"),
        "batch": Option("count", "add this many at a time", "N", default=8),
    },
    weights="on request",
    methods={"native": {"sums": Method(by_sums, takes=("batch",))}},
    vertex_programs={"vertex": Method(by_messages)},
    solve=solve,
    verify=verify,
    headline=lambda result: Headline(f"{len(result)} strengths", "Strongest vertices"),
)
"""
EDGES = [("a", "b", 2), ("c", "b", 5), ("b", "d", 1), ("d", "a", 4)]
COMMANDS = {
    "native": "strength g.csv --weight cost --share 0.5 --watched b --batch 3 --verify -o s.csv",
    "poets": "strength g.csv --weighted --platform poets --boxes 1 --verify -o run.h5",
    "report": "report run.h5 -o run.html",
    "sweep": "sweep strength g.csv --weighted --watched d --platform poets --boxes 1,2",
    "sensitivity": "sensitivity strength g.csv --platform spin3 --rings 0",
    "compare": "compare strength g.csv --share 0.5 --platforms poets,spin3,memristive --boxes 1 --rings 0 --ranges no",
}
RUNNER = """
import sys
from mpi_graphs.cli import main

for command in sys.argv[1:]:
    assert main([*command.split(), "--json", "--quiet"]) == 0, command
"""


def run(folder, *words, ranks=1):
    return python(*words, cwd=folder, ranks=ranks, env={"MPI_GRAPHS_JIT": "never"})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strength")
    for name in ("mpi_graphs", "platforms"):
        shutil.copytree(ROOT / name, folder / name, copy_function=os.symlink, ignore=shutil.ignore_patterns("__py*"))
    (documented,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "contributing.md").read_text(), re.DOTALL)
    for name, text in (("strength", PROBLEM), ("degrees", documented)):
        (folder / "mpi_graphs" / "algorithms" / name).mkdir()
        (folder / "mpi_graphs" / "algorithms" / name / "__init__.py").write_text(text)
    (folder / "g.csv").write_text("from,to,cost\n" + "".join(f"{u},{v},{cost}\n" for u, v, cost in EDGES))
    return folder


@pytest.fixture(scope="module", params=[1, 3])
def summaries(folder, request):
    done = run(folder, "-c", RUNNER, *COMMANDS.values(), ranks=request.param)
    assert done.returncode == 0, done.stderr
    return dict(zip(COMMANDS, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.parametrize(("name", "share"), [("native", 0.5), ("poets", 1)])
def test_its_command_gives_networkxs_answer(summaries, name, share):
    network = nx.DiGraph()
    network.add_weighted_edges_from(EDGES)
    expected = {vertex: share * strength for vertex, strength in network.in_degree(weight="weight")}
    assert {each["label"]: each["value"] for each in summaries[name]["top"]} == expected
    assert summaries[name]["verified"] == "no weight was lost"


def test_its_options_reach_it_and_its_method(summaries):
    assert summaries["native"]["result"] == {"batch": 3, "watched": 3.5}


def test_its_method_gets_the_declared_default(folder):
    done = run(folder, "-m", "mpi_graphs", "strength", "g.csv", "--json")
    assert json.loads(done.stdout)["result"]["batch"] == 8


def test_its_result_has_a_report(summaries, folder):
    assert "strength" in (folder / "run.html").read_text()


def test_a_sweep_prices_it_as_a_single_run_does(summaries):
    rows = summaries["sweep"]["rows"]
    assert [(row["boxes"], row["messages"]) for row in rows] == [(1, len(EDGES)), (2, len(EDGES))]
    assert rows[0]["seconds"] == pytest.approx(summaries["poets"]["modelled"]["seconds"])


def test_its_cost_has_a_range(summaries):
    span = summaries["sensitivity"]["seconds"]
    assert span["low"] < span["value"] < span["high"]


def test_compare_runs_it_wherever_there_is_a_vertex_engine(summaries):
    differences = {row["platform"]: row["difference"] for row in summaries["compare"]["rows"]}
    assert differences == {"native": 0, "poets": 0, "spin3": 0, "memristive": None}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("strength absent.csv --share 2", "--share must be from 0 to 1, not 2.0"),
        ("strength absent.csv --batch x", "--batch must be a whole number of 1 or more, not 'x'"),
        ("strength absent.csv --batch 2 --platform poets", "--batch does not apply to strength on poets"),
        ("strength absent.csv --platform memristive", "strength does not run on memristive"),
        ("sweep strength absent.csv --damping 0.5", "--damping does not apply to strength"),
        ("sweep sssp absent.csv --share 0.5", "--share does not apply to sssp"),
        ("degrees absent.csv --weight cost", "--weight names the weights, and this run uses none"),
        ("degrees absent.csv --verify", "has no independent check"),
    ],
)
def test_its_options_are_checked_before_the_graph_is_read(folder, words, message):
    done = run(folder, "-m", "mpi_graphs", *words.split())
    assert done.returncode == 2
    assert message in done.stderr


def test_its_summary_has_its_headline(folder):
    printed = run(folder, "-m", "mpi_graphs", "strength", "g.csv").stdout
    assert "Result    4 strengths\n\nStrongest vertices\n  b  2\n" in printed


def test_the_help_lists_it(folder):
    assert "add up each vertex's in-edges" in run(folder, "-m", "mpi_graphs", "--help").stdout


def test_the_manuals_problem_runs_from_python(folder):
    call = "call('degrees', [(1, 2), (1, 3), (1, 4), (2, 3)], 'native', {'limit': 2}).to_dict()"
    done = run(folder, "-c", f"from mpi_graphs.library.calls import call; print({call})")
    assert done.stdout == "{1: 2, 2: 1, 3: 0, 4: 0}\n"
