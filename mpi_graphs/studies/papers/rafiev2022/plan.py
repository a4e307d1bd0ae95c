"""What the experiments share: their sizes, and the run that most of them are made of."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms import sssp
from mpi_graphs.comm.plain import alone
from mpi_graphs.formats.load import load_graph
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.papers import Claim, Figures
from mpi_graphs.studies.papers.cases import Case
from mpi_graphs.studies.topologies import Topology, seconds_of

MODES = ("sync", "async")


class Sizes(NamedTuple):
    """The experiments' sizes. A scale is the logarithm of the vertices, to base 2."""

    #: Of the experiments that take one size.
    scale: int
    table_2_scales: tuple[int, ...]
    judged_scale: int
    metis_scale: int
    wavefront_sides: tuple[int, int]
    visits_side: int
    seismic_sides: tuple[int, ...]
    proteins: tuple[int, ...]


QUICK = Sizes(18, (16, 18), 18, 16, (256, 512), 256, (47, 56), (1250, 2500))
#: Figure 13 goes on to 20,000 proteins. That one async run takes a core over an hour, and cannot be shared.
FULL = Sizes(20, (16, 18, 20), 18, 18, (256, 1024), 256, (47, 64, 100), (2500, 5000, 10_000))


class Experiment(NamedTuple):
    cases: Sequence[Case]
    #: From the cases' answers, in order, to the claims. It adds its figures.
    conclude: Callable[[list[Any], Figures], Iterable[Claim]]


def sssp_seconds(spec: str, source: int, weighted: bool, mode: str, mapping: str) -> float:
    graph = load_graph(spec, alone(), weights=weighted)
    return seconds_of(sssp(graph, "poets", source=source, mode=mode, boxes=1, mapping=mapping))


def timed(
    topology: Topology, vertices: int, weighted: bool, mode: str, more: str = "", mapping: str = "direct"
) -> Case:
    arguments = (topology.spec(vertices, more), topology.source(vertices), weighted, mode, mapping)
    return Case(sssp_seconds, arguments, rough_messages(topology, vertices, weighted, mode))


def rough_messages(topology: Topology, vertices: int, weighted: bool, mode: str) -> float:
    """Guess a run's messages, to share the work by. Weights and async each make a grid resend, the more the wider."""
    width = topology.diameter ** (np.log2(vertices) / 20) if "grid" in topology.name else 10
    return vertices * topology.fanout * (1 + width * (0.1 * weighted + 0.05 * (mode == "async")))


def in_both_modes(topology: Topology, vertices: int, weighted: bool, more: str = "") -> Iterator[Case]:
    return (timed(topology, vertices, weighted, mode, more) for mode in MODES)


def by_mode(answers: Sequence[float]) -> np.ndarray:
    """Sync's row and async's, from answers in which the two take turns."""
    return np.reshape(answers, (-1, 2)).T


def modes_chart(title: str, x_label: str, x: np.typing.ArrayLike, times: np.ndarray, log_x: bool = True) -> Chart:
    series = [Series(mode, x, 1e3 * row) for mode, row in zip(MODES, times, strict=True)]
    return Chart(title, x_label, "modelled ms", series, log_x=log_x, log_y=True)
