"""Rafiev et al. 2022, section 5, on one box of `poets`. No constant was fitted to any of these results."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpi_graphs.algorithms import apsp, run_program, sssp
from mpi_graphs.algorithms.sharing import alone, shared_map
from mpi_graphs.algorithms.sssp import program
from mpi_graphs.algorithms.sssp.features import Features, measure
from mpi_graphs.formats.load import load_graph
from mpi_graphs.report.charts import Chart, Picture, Series
from mpi_graphs.studies.advise import papers_prediction
from mpi_graphs.studies.papers import Claim, Figures, Findings, Setting, judge
from mpi_graphs.studies.topologies import RING, TOPOLOGIES, TREE, WEIGHTS, Topology, both_modes, seconds_of

#: In the order of `TOPOLOGIES`, unweighted and weighted: Table 2's speed-up of async, and Table 5.
TABLE_2 = (
    (0.44, 0.46),
    (0.56, 0.42),
    (0.81, 0.52),
    (0.74, 0.40),
    (18.25, 1.81),
    (5.65, 1.32),
    (2.01, 0.63),
    (2.16, 0.32),
)
TABLE_5 = (
    *(("sync", "model error"), ("sync", "sync"), ("no model", "sync"), ("no model", "sync")),
    *(("async", "async"), ("async", "async"), ("async", "sync"), ("async", "sync")),
)
CASES = [(topology, weighted) for topology in TOPOLOGIES for weighted in (False, True)]


def reproduce(setting: Setting) -> Findings:
    figures: Figures = {}
    parts = (_table_1, _table_2, _table_5, _rewiring, _tree_and_ring, _wavefronts, _visits, _metis, _seismic, _drugs)
    notes = [
        f"Graphs have 2^{_scale(setting)} vertices unless a claim says otherwise. The source is a grid's corner.",
        "The paper names neither the boxes nor the size behind Table 2; we take one box.",
        "No constant was fitted to these results. A ratio counts as reproduced within a factor of 2.",
    ]
    return Findings([claim for part in parts for claim in part(setting, figures)], figures, notes)


def _scale(setting: Setting) -> int:
    return 20 if setting.is_full else 16


def _name(topology: Topology, weighted: bool) -> str:
    return f"{topology.name}, {'weighted' if weighted else 'unweighted'}"


def _times(setting: Setting, cases: list[tuple[str, bool]]) -> np.ndarray:
    """Sync's and async's seconds, for each generator with or without its weights."""

    def run(case: tuple[str, bool]) -> tuple[float, float]:
        return both_modes(load_graph(case[0], alone(), weights=case[1]), "poets", boxes=1)

    return np.array(shared_map(setting.comm, run, cases, "emulating")).T


def _modes_chart(title: str, x_label: str, x: Any, times: np.ndarray, log_x: bool = True) -> Chart:
    series = [Series("sync", x, 1e3 * times[0]), Series("async", x, 1e3 * times[1])]
    return Chart(title, x_label, "modelled ms", series, log_x=log_x, log_y=True)


def _table_1(setting: Setting, figures: Figures) -> Iterator[Claim]:
    def ratio(topology: Topology) -> float:
        graph = load_graph(topology.spec(2 ** _scale(setting)), alone())
        return measure(graph, graph.weights, 0).reconvergence

    for topology, ours in zip(TOPOLOGIES, shared_map(setting.comm, ratio, TOPOLOGIES, "searching"), strict=True):
        holds = abs(ours / topology.reconvergence - 1) < 0.2
        yield judge(f"Table 1: Dw/D of {topology.name}, within 20%", f"{topology.reconvergence}", f"{ours:.2f}", holds)


def _table_2(setting: Setting, figures: Figures) -> Iterator[Claim]:
    cases = sorted(CASES, key=lambda case: case[1])  # so that the ranks share the long ones
    sync, storm = _times(setting, [(topology.spec(2 ** _scale(setting)), weighted) for topology, weighted in cases])
    ours, theirs = (sync / storm)[[cases.index(case) for case in CASES]], np.ravel(TABLE_2)
    names, agrees = [_name(*case) for case in CASES], (ours > 1) == (theirs > 1)
    series = [Series("paper", names, np.log2(theirs)), Series("modelled", names, np.log2(ours))]
    figures["table2"] = [Chart("Above 0 async wins", "", "log2 of async's speed-up", series)]
    yield judge("Table 2: the faster mode", "16 cases", f"the same in {agrees.sum()}", agrees.sum() >= 14)
    for name, paper, found, same in zip(names, theirs, ours, agrees, strict=True):
        text = f"{found:.2f}" + ("" if same else ": the other mode wins")
        yield judge(f"Table 2: async's speed-up, {name}", f"{paper}", text, same and 0.5 <= found / paper <= 2)


def _table_5(setting: Setting, figures: Figures) -> Iterator[Claim]:
    def entry(topology: Topology, weighted: bool) -> str:
        features = Features(2**20, topology.fanout, topology.diameter, topology.reconvergence, weighted, 0)
        return papers_prediction(features, has_binary_weights=topology.name.startswith("scale-free") and not weighted)[
            1
        ]

    same = sum(entry(*case) == paper for case, paper in zip(CASES, np.ravel(TABLE_5), strict=True))
    yield judge("Table 5 follows from Table 4, at 2^20 vertices", "16 entries", f"{same} equal", same == 16)


def _rewiring(setting: Setting, figures: Figures) -> Iterator[Claim]:
    shares = [tenths / 10 for tenths in (range(11) if setting.is_full else (0, 1, 3, 6, 10))]
    times = _times(setting, [(TOPOLOGIES[4].spec(2 ** _scale(setting), f"rewire={share}"), False) for share in shares])
    figures["figure7"] = [
        _modes_chart("A 4-connected grid, rewired", "share of random edges", shares, times, log_x=False)
    ]
    speedups = times[0] / times[1]
    ours = f"async's speed-up falls from {speedups[0]:.2f} to {speedups[1]:.2f} at r = 0.1, and {speedups[-1]:.2f} at 1"
    yield judge("Figure 7: a few random edges shift a grid to sync", "by r = 0.1", ours, speedups[1] < 1 < speedups[0])


def _tree_and_ring(setting: Setting, figures: Figures) -> Iterator[Claim]:
    figures["figure8"] = []
    for topology, largest in ((TREE, _scale(setting)), (RING, _scale(setting) - 4)):  # a ring takes V / 2 steps
        sizes = 2 ** np.arange(10, largest + 1, 2)
        times = _times(setting, [(topology.spec(size), False) for size in sizes.tolist()])
        per_step = times / (np.log2(sizes) if topology is TREE else sizes / 2)
        figures["figure8"] += [
            _modes_chart(f"{topology.name}: {what}", "vertices", sizes, each)
            for what, each in (("time", times), ("a step", per_step))
        ]
        low, high = 1e6 * per_step[0].min(), 1e6 * per_step[0].max()
        ours = f"sync {low:.0f} to {high:.0f} us from 2^10 to 2^{largest} vertices; a step visits every hosted vertex"
        yield judge(
            f"Figure 8: a step's time on a {topology.name} hardly grows with size",
            "about constant",
            ours,
            high < 2 * low,
        )


def _note_first_news(vertex: Any, message: Any, weight: float, given: Any) -> bool:
    vertex.first_cycle = vertex.first_cycle or given.cycle
    return program.recv(vertex, message, weight, given)


def _report_first_news(vertex: Any, output: Any, given: Any) -> bool:
    output.dist = vertex.first_cycle * (vertex.id != given.source)
    return True


def _wavefronts(setting: Setting, figures: Figures) -> Iterator[Claim]:
    changes = {"State": [("dist", "f8"), ("changed", "?"), ("first_cycle", "i8")], "HOST_FIELDS": ["first_cycle"]}
    watched = SimpleNamespace(**{**vars(program), **changes, "recv": _note_first_news, "finish": _report_first_news})

    def first_news(side: int) -> np.ndarray:
        graph = load_graph(f"grid2d:side={side},neighbors=8", alone())
        return run_program(graph, watched, "poets", given={"source": 0, "is_async": True}, boxes=1).values.reshape(
            side, -1
        )

    sides = [256, 1024] if setting.is_full else [96, 384]
    maps, foam = shared_map(setting.comm, first_news, sides, "emulating"), []
    for cycles in maps:  # the front's length, over that of a smooth front around as many vertices
        reached = cycles <= np.median(cycles)
        front = np.count_nonzero(np.diff(reached, axis=0)) + np.count_nonzero(np.diff(reached, axis=1))
        foam.append(front / (2 * reached.sum() ** 0.5))
    figures["figure9"] = [
        Picture(f"{len(each)} x {len(each)} grid, async", "cycle of the first update", each) for each in maps
    ]
    ours = f"halfway, the front is {foam[0]:.1f} times as long as a smooth one at side {sides[0]}"
    ours += f", and {foam[1]:.1f} times at side {sides[1]}"
    yield judge(
        "Figure 9: denser traffic breaks the wavefront up", "foam on the larger grid", ours, foam[1] > 1.25 * foam[0]
    )


def _visits(setting: Setting, figures: Figures) -> Iterator[Claim]:
    side = 256 if setting.is_full else 160
    cases = [("async", False, 69), ("sync", True, 7), ("async", True, 190)]

    def visits(case: tuple[str, bool, int]) -> np.ndarray:
        graph = load_graph(f"grid2d:side={side},neighbors=8,{WEIGHTS}", alone(), weights=case[1])
        return sssp(graph, "poets", source=0, mode=case[0], boxes=1).columns["visits"].reshape(side, side)

    maps = shared_map(setting.comm, visits, cases, "emulating")
    titles = [f"{mode}, {'weighted' if weighted else 'unweighted'}" for mode, weighted, _ in cases]
    figures["figure10"] = [Picture(title, "visits", each) for title, each in zip(titles, maps, strict=True)]
    for title, (_, _, paper), each in zip(titles, cases, maps, strict=True):
        ours = f"{each.max()} at side {side}; the paper gives neither its size nor its weights"
        yield judge(f"Figure 10: most visits, {title}", f"{paper}", ours, 0.5 <= each.max() / paper <= 2)
    most = [int(each.max()) for each in maps]
    yield judge(
        "Figure 10: weights and async amplify each other",
        "190 > 69 + 7",
        f"{most[2]} against {most[0]} + {most[1]}",
        most[2] > most[0] + most[1],
    )


def _metis(setting: Setting, figures: Figures) -> Iterator[Claim]:
    import importlib.util

    def gain(topology: Topology) -> float:
        graph = load_graph(topology.spec(2 ** (_scale(setting) - 2)), alone(), weights=False)
        direct, metis = (
            sssp(graph, "poets", source=0, mode="sync", boxes=1, mapping=way) for way in ("direct", "metis")
        )
        return 1 - seconds_of(metis) / seconds_of(direct)

    claims = [("METIS speeds irregular graphs up", "by 20% to 60%"), ("METIS does little for grids", "no benefit")]
    if not importlib.util.find_spec("pymetis"):
        yield from (judge(*claim, "not run: pip install pymetis", False) for claim in claims)
        return
    normal, scale_free, *grids = shared_map(setting.comm, gain, TOPOLOGIES[::2], "emulating")
    size = f"at 2^{_scale(setting) - 2} vertices"
    yield judge(
        *claims[0],
        f"it saves {normal:.0%} on normal and {scale_free:.0%} on scale-free, {size}",
        min(normal, scale_free) >= 0.2,
    )
    yield judge(*claims[1], f"it saves {grids[0]:.0%} in 2D and {grids[1]:.0%} in 3D, {size}", max(grids) < 0.2)


def _seismic(setting: Setting, figures: Figures) -> Iterator[Claim]:
    def run(side: int) -> tuple[float, float]:
        depth = np.linspace(0, 1, side)[:, None, None]
        velocities = (2000 + 4000 * depth) * np.random.RandomState(0).uniform(0.9, 1.1, (side,) * 3)
        return both_modes(load_graph(velocities, alone(), spacing=100), "poets", boxes=1, weight_scale=1e4)

    sides = np.array([16, 32, 48, 64] if setting.is_full else [12, 20, 32])
    times = np.array(shared_map(setting.comm, run, sides.tolist(), "emulating")).T
    figures["figure12"] = [_modes_chart("Seismic ray tracing, 26 neighbours", "points", sides**3, times)]
    first, last = (times[1] / times[0])[[0, -1]]
    ours = (
        f"sync's speed-up goes from {first:.2f} at side {sides[0]} to {last:.2f} at {sides[-1]}, in a model of our own"
    )
    yield judge("Figure 12: sync scales better on the seismic grid", "better", ours, last > max(first, 1))


def _drugs(setting: Setting, figures: Figures) -> Iterator[Claim]:
    def run(case: tuple[int, str]) -> float:
        graph = load_graph(f"normal:vertices={case[0]},degree=8", alone())
        return seconds_of(apsp(graph, "poets", mode=case[1], scaling="data", boxes=1))

    sizes = [1024, 2048, 4096] if setting.is_full else [432, 864]
    cases = [(size, mode) for mode in ("sync", "async") for size in sizes]
    times = np.array(shared_map(setting.comm, run, cases, "emulating")).reshape(2, -1)
    figures["figure13"] = [_modes_chart("APSP by data scaling", "vertices", sizes, times)]
    ratios = times[1] / times[0]
    ours = f"{ratios.min():.0f} to {ratios.max():.0f} times, on {sizes[0]} to {sizes[-1]} vertices"
    yield judge("Figure 13: async APSP is slower than sync", "80 to 100 times", ours, 40 <= ratios.mean() <= 200)
