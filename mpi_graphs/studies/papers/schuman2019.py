"""Schuman et al. 2019, section 3: Tables 3 and 4. No constant is fitted."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs.algorithms import neighborhood, sssp
from mpi_graphs.formats.load import load_graph
from mpi_graphs.hardware.memristive import idle_joules
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.charts import Chart, Panel, Series
from mpi_graphs.report.words import quantity
from mpi_graphs.studies.papers import Claim, Findings, Setting, evaluated, judge, untestable


class Published(NamedTuple):
    """A graph's figures from Tables 2 and 4. An undirected edge is two synapses."""

    name: str
    vertices: int
    synapses: int
    #: For each of the tasks.
    joules: tuple[float, float]


GRAPHS = (
    Published("roadNet-CA", 1_965_206, 2 * 2_766_607, (161.35, 58.32e-6)),
    Published("ca-HepPh", 12_008, 2 * 118_521, (48.85e-3, 999.14e-9)),
    Published("amazon0601", 403_394, 3_387_388, (21.28, 12.56e-6)),
)
TASKS = ("shortest path", "neighbourhood")
NOTES = [
    "A neuron accumulates once in each step with input. A synapse accumulates each time that its neuron fires, and "
    "learns when it is potentiated or depressed. Everything pays its idle energy at every step.",
    "An energy counts as reproduced within 1%. For a graph that is not in --data, ours is only the idle-energy bound.",
    "Where that bound alone is within 1%, a match is arithmetic, even if the graph was run.",
]


def reproduce(setting: Setting) -> Findings:
    claims, energies = [], []
    for graph in GRAPHS:
        path = setting.comm.bcast(partial(_file_of, graph.name, setting.data))
        bounds = _idle_bound(graph)
        energies.append(found := _run(setting, path) if path else bounds)
        origin = "from a run" if path else "the idle-energy bound from the published sizes; not run"
        for task, paper, ours, bound in zip(TASKS, graph.joules, found, bounds, strict=True):
            text = f"{quantity(ours, 'J', 5)} ({ours / paper - 1:+z.1%}), {origin}"
            cells = (f"Table 4: {task} on {graph.name}", quantity(paper, "J", 5), text)
            if _matches(bound, paper):
                claims.append(evaluated(*cells, _matches(ours, paper)))
            else:
                claims.append(judge(*cells, _matches(ours, paper)) if path else untestable(*cells))
    charts: list[Panel] = [_chart(index, [each[index] for each in energies]) for index in range(len(TASKS))]
    return Findings([*claims, *_table_3(setting)], {"table4": charts}, NOTES)


def _matches(ours: float, paper: float) -> bool:
    return abs(ours / paper - 1) <= 0.01


def _chart(task: int, ours: list[float]) -> Chart:
    names, theirs = [graph.name for graph in GRAPHS], [graph.joules[task] for graph in GRAPHS]
    series = [Series("paper", names, theirs), Series("ours: a run, or the idle bound", names, ours)]
    return Chart(f"Table 4: {TASKS[task]}", "", "joules", series, log_y=True)


def _file_of(name: str, folder: Path | None) -> Path | None:
    files = sorted(folder.iterdir()) if folder else []
    return next(
        (path for path in files if path.name.lower() in (f"{name.lower()}.txt", f"{name.lower()}.txt.gz")), None
    )


def _run(setting: Setting, path: Path) -> list[float]:
    graph = load_graph(path, setting.comm, weights=False)
    return [task(graph, "memristive").summary["modelled"]["joules"] for task in (sssp, neighborhood)]


def _idle_bound(graph: Published) -> list[float]:
    chip = load_platform("memristive")
    return [idle_joules(chip, graph.vertices, graph.synapses, steps) for steps in (2 * graph.synapses + 1, 4)]


def _table_3(setting: Setting) -> Iterator[Claim]:
    graphs = [load_graph(f"scale-free:vertices={count},degree=4", setting.comm) for count in (500, 5000)]
    paths, hoods = ([task(graph, "memristive") for graph in graphs] for task in (sssp, neighborhood))
    pairs = [
        (ours, task(graph))
        for task, results in ((sssp, paths), (neighborhood, hoods))
        for ours, graph in zip(results, graphs, strict=True)
    ]
    same = sum(ours.to_dict() == native.to_dict() for ours, native in pairs)
    yield judge(
        "The chip's answers are the processor's", "identical", f"in {same} of {len(pairs)} runs", same == len(pairs)
    )

    path_steps, hood_steps = (np.array([result.ledger.totals["steps"] for result in each]) for each in (paths, hoods))
    ours = (
        f"for 10 times the edges: {path_steps[1] / path_steps[0]:.1f} times the steps, and {hood_steps.tolist()} steps"
    )
    holds = 9 < path_steps[1] / path_steps[0] < 11 and hood_steps[0] == hood_steps[1]
    yield evaluated(
        "Table 3: run time of paths, and of a neighbourhood", "O(E) and O(1)", f"{ours}; by construction", holds
    )
    idle = [
        result.summary["modelled"]["phase_joules"]["waiting"] / result.summary["modelled"]["joules"]
        for result in (paths[1], hoods[1])
    ]
    ours = f"{idle[0]:.2%} for paths and {idle[1]:.0%} for a neighbourhood, on 5,000 scale-free vertices"
    yield judge("Idling takes over three quarters of the energy", "the vast majority", ours, min(idle) > 0.75)
