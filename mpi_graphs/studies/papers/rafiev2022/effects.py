"""Figures 7 to 10, and the mapping: what makes one mode win."""

import importlib.util
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpi_graphs.algorithms import run_program, sssp
from mpi_graphs.algorithms.sssp import program
from mpi_graphs.comm.plain import alone
from mpi_graphs.formats.load import load_graph
from mpi_graphs.kernels.records import Record
from mpi_graphs.report.charts import Picture
from mpi_graphs.studies.papers import Claim, Figures, is_within, judge, untestable
from mpi_graphs.studies.papers.cases import Case
from mpi_graphs.studies.papers.rafiev2022.plan import (
    Experiment,
    Sizes,
    by_mode,
    in_both_modes,
    modes_chart,
    rough_messages,
    timed,
)
from mpi_graphs.studies.papers.rafiev2022.tables import features_of
from mpi_graphs.studies.topologies import RING, TOPOLOGIES, TREE

_GRID_4, _GRID_8 = TOPOLOGIES[4:6]
_MOST_PIXELS = 256
#: Figure 10 and its text: the grid, the mode, whether it has weights, and the most visits to a vertex.
_VISITS = [
    (grid, mode, weighted, most)
    for grid, counts in ((_GRID_8, (69, 7, 190)), (_GRID_4, (6, 18, 128)))
    for (mode, weighted), most in zip((("async", False), ("sync", True), ("async", True)), counts, strict=True)
]


def shortcuts(sizes: Sizes) -> Experiment:
    """Plan Figure 7's experiment. The authors' generator adds two random edges for each that it takes from the grid."""
    shares = [tenths / 10 for tenths in (range(11) if sizes.scale >= 20 else (0, 1, 3, 10))]
    changes = [f"rewire={share},shortcuts={share}" if share else "" for share in shares]

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        times, diameter = by_mode(answers[:-1]), answers[-1]["diameter"]
        figures["figure7"] = [modes_chart("Figure 7: a grid with random edges", "r", shares, times, log_x=False)]
        whole, first, *_, last = times[0] / times[1]
        ours = f"async's speed-up goes from {whole:.2f} to {first:.2f} at r = 0.1, and {last:.2f} at 1"
        yield judge("Figure 7: async wins on a grid, and sync at r = 0.1", "a strong shift", ours, first < 1 < whole)
        ours = f"{diameter:.0f} steps from the centre, at 2^{sizes.scale} vertices"
        yield judge("Figure 7: the diameter at r = 0.1, within 20%", "11", ours, abs(diameter / 11 - 1) < 0.2)

    count = 2**sizes.scale
    cases = [case for change in changes for case in in_both_modes(_GRID_8, count, False, change)]
    cases[2:] = [case._replace(size=20 * count) for case in cases[2:]]
    cases.append(Case(features_of, (_GRID_8.spec(count, changes[1]), _GRID_8.source(count)), 8 * count))
    return Experiment(cases, conclude)


def tree_and_ring(sizes: Sizes) -> Experiment:
    counts = 2 ** np.arange(10, sizes.scale + 1, 2)
    steps = {TREE: np.log2(counts), RING: counts / 2}

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        figures["figure8"] = []
        for topology, own in zip(steps, np.reshape(answers, (2, -1)), strict=True):
            times = by_mode(own)
            figures["figure8"].append(modes_chart(f"Figure 8, {topology.name}: time", "vertices", counts, times))
            per_step = times / steps[topology]
            figures["figure8"].append(modes_chart(f"{topology.name}: a step", "vertices", counts, per_step))
            (sync, storm), spreads = 1e6 * per_step, per_step.max(axis=1) / per_step.min(axis=1)
            ours = f"from 2^10 to 2^{sizes.scale} vertices, sync {sync[0]:,.0f} to {sync[-1]:,.0f} us"
            ours += f" and async {storm[0]:,.0f} to {storm[-1]:,.0f} us"
            claim = f"Figure 8: a step on a {topology.name} takes the same at any size, within a factor of 2"
            yield judge(claim, "approximately constant", ours, spreads.max() <= 2)

    cases = [case for each in steps for count in counts.tolist() for case in in_both_modes(each, count, False)]
    return Experiment(cases, conclude)


def _note_first_news(vertex: Record, message: Record, weight: float, given: Record) -> bool:
    vertex.first_cycle = vertex.first_cycle or given.cycle
    return program.recv(vertex, message, weight, given)


def _report_first_news(vertex: Record, output: Record, given: Record) -> bool:
    output.dist = vertex.first_cycle * (vertex.id != given.source)
    return True


def first_news(side: int) -> dict[str, Any]:
    """When each vertex of a grid first hears news; and halfway, the front's length over that of a square as large."""
    changes = {"State": [("dist", "f8"), ("changed", "?"), ("first_cycle", "i8")], "HOST_FIELDS": ["first_cycle"]}
    watched = SimpleNamespace(**{**vars(program), **changes, "recv": _note_first_news, "finish": _report_first_news})
    graph = load_graph(_GRID_8.spec(side**2), alone(), weights=False)
    given = {"source": _GRID_8.source(side**2), "is_async": True}
    cycles = run_program(graph, watched, "poets", given=given, boxes=1).values.reshape(side, side)
    reached = np.pad(cycles <= np.median(cycles), 1)
    front = np.count_nonzero(np.diff(reached, axis=0)) + np.count_nonzero(np.diff(reached, axis=1))
    stride = -(-side // _MOST_PIXELS)
    return {"cycles": cycles[::stride, ::stride].tolist(), "roughness": float(front / (4 * reached.sum() ** 0.5))}


def wavefronts(sizes: Sizes) -> Experiment:
    sides = sizes.wavefront_sides

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        figures["figure9"] = []
        for side, answer in zip(sides, answers, strict=True):
            cycles = np.minimum(answer["cycles"], np.percentile(answer["cycles"], 99))  # or a few hide the rest
            title = f"Figure 9: {side} x {side} grid, async"
            figures["figure9"].append(Picture(title, "cycle of the first update, up to the 99th percentile", cycles))
        small, large = (answer["roughness"] for answer in answers)
        ours = f"halfway, it is {small:.1f} times as long as a smooth one at side {sides[0]}"
        ours += f", and {large:.1f} times at side {sides[1]}"
        claim = "Figure 9: the front is under twice a smooth one's length on the small grid, and over on the large"
        yield judge(claim, "almost smooth at 256; foam at 1,024", ours, small < 2 < large)

    cases = [Case(first_news, (side,), rough_messages(_GRID_8, side**2, False, "async")) for side in sides]
    return Experiment(cases, conclude)


def visits_from_corner(spec: str, mode: str, weighted: bool) -> list[int]:
    graph = load_graph(spec, alone(), weights=weighted)
    return sssp(graph, "poets", source=0, mode=mode, boxes=1).columns["visits"].tolist()


def visits(sizes: Sizes) -> Experiment:
    side = sizes.visits_side

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        figures["figure10"] = []
        for (grid, mode, weighted, paper), counts in zip(_VISITS, answers, strict=True):
            title, most = f"{grid.name}, {mode}, {'weighted' if weighted else 'unweighted'}", max(counts)
            if grid is _GRID_8:
                picture = Picture(f"{title}; paper: at most {paper}", "visits", np.reshape(counts, (side, side)))
                figures["figure10"].append(picture)
            claim = f"Figure 10: most visits, {title}"
            if weighted:
                yield untestable(claim, f"{paper}", f"{most} with random weights; the paper's map is not published")
            else:
                yield judge(claim, f"{paper}", f"{most}", is_within(2, most, paper))

    cases = [
        Case(visits_from_corner, (grid.spec(side**2), mode, weighted), rough_messages(grid, side**2, weighted, mode))
        for grid, mode, weighted, _ in _VISITS
    ]
    return Experiment(cases, conclude)


def metis(sizes: Sizes) -> Experiment:
    irregular = ("METIS saves 20% to 60% on irregular graphs", "20% to 60%")
    regular = ("METIS changes a grid's time by under 20%, either way", "no apparent benefit")
    if not importlib.util.find_spec("pymetis"):
        not_run = [untestable(*claim, "not run: pip install pymetis") for claim in (irregular, regular)]
        return Experiment([], lambda answers, figures: not_run)

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        direct, mapped = np.reshape(answers, (-1, 2)).T
        savings, size = 1 - mapped / direct, f"in sync at 2^{sizes.metis_scale} vertices"
        normal, scale_free, flat, cube = savings
        ours = f"it saves {normal:.0%} on normal and {scale_free:.0%} on scale-free, {size}"
        yield judge(*irregular, ours, all(0.2 <= saving <= 0.6 for saving in savings[:2]))
        ours = f"it changes the time by {-flat:+.0%} in 2D and {-cube:+.0%} in 3D, {size}"
        yield judge(*regular, ours, abs(savings[2:]).max() < 0.2)

    count = 2**sizes.metis_scale
    cases = [timed(each, count, False, "sync", mapping=way) for each in TOPOLOGIES[::2] for way in ("direct", "metis")]
    cases[1::2] = [case._replace(size=30 * case.size) for case in cases[1::2]]
    return Experiment(cases, conclude)
