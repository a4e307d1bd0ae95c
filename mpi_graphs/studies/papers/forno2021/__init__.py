"""Forno et al. 2021, section 4: Figures 4 to 8, all under the constants of `spin5`."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mpi_graphs.algorithms.pagerank import pagerank
from mpi_graphs.algorithms.pagerank.spinnaker import snn_pr_host
from mpi_graphs.algorithms.sharing import alone, shared_map
from mpi_graphs.formats.load import load_graph
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.papers import Claim, Figures, Findings, Setting, judge
from mpi_graphs.studies.sweep import Row, sweep

ITERATIONS = 25
LOOP: Any = {"iterations": ITERATIONS, "dangling": "drop"}
PINNED = {"rank_array": "dtcm"}
NOTES = [
    "MPI-PR's time is steps A and B, without the host's loading. Graphs are random, with 10 edges a vertex.",
    "SNN-PR runs at the shortest time step that loses and delays nothing, as Blin et al. tuned it.",
]


def reproduce(setting: Setting) -> Findings:
    figures: Figures = {}
    parts = (_small_graph, _larger_graph, _scaling, _buffer_steps, _large_graph)
    return Findings([claim for part in parts for claim in part(setting, figures)], figures, NOTES)


def _spec(vertices: int) -> str:
    return f"random:vertices={vertices},edges={10 * vertices}"


def _mpi_pr(vertices: int, ranks: int, rings: int, **options: Any) -> tuple[float, float]:
    """Milliseconds in all, and in the loop's broadcasts."""
    summary = estimate(load_graph(_spec(vertices), alone()), ranks=ranks, rings=rings, **LOOP, **options).summary
    modelled = summary["modelled"]
    return 1e3 * (modelled["seconds"] - modelled["phases"]["load"]), 1e3 * summary["context"]["exchange_seconds"]


def _snn_pr(vertices: int, ranks: int, rings: int) -> float:
    graph, short, long = load_graph(_spec(vertices), alone()), 1e-3, 1e2
    edges = np.column_stack([graph.sources(), graph.targets])
    while long > 1.01 * short:
        step = (short * long) ** 0.5
        machine = load_platform("spin5", {"snn_time_step_ms": step})
        totals = snn_pr_host.simulate(
            alone(), machine, Context(machine, ranks, rings), edges, vertices, 0.85, 1
        ).ledger.totals
        short, long = (short, step) if totals["steps"] == 1 and not totals["packets_lost"] else (step, long)
    return ITERATIONS * long


def _both(setting: Setting, cases: Sequence[tuple[int, int, int]]) -> np.ndarray:
    """MPI-PR's time, its broadcasts' time and SNN-PR's, for each case of (vertices, ranks, rings)."""
    return np.array(shared_map(setting.comm, lambda case: (*_mpi_pr(*case), _snn_pr(*case)), cases, "estimating")).T


def _times_chart(title: str, workers: Sequence[int], times: np.ndarray, *more: Series) -> Chart:
    lines = [Series("MPI-PR", workers, times[0]), Series("its broadcasts", workers, times[1], True)]
    return Chart(title, "cores", "modelled ms", [*lines, Series("SNN-PR", workers, times[2]), *more])


def _small_graph(setting: Setting, figures: Figures) -> Iterator[Claim]:
    workers = range(1, 17)
    total, broadcast, snn = times = _both(setting, [(255, count, 0) for count in workers])
    spread = np.array([_mpi_pr(255, count, 1)[0] for count in workers])
    figures["figure4"] = [
        _times_chart("255 vertices, one chip", workers, times, Series("MPI-PR, 4 chips", workers, spread))
    ]

    best, several = int(total.argmin()) + 1, int(total[1:].argmin()) + 2
    ours = f"{best} ({total.min():.0f} ms; the best of several takes {total[1:].min():.0f} ms)"
    yield judge("255 vertices: one worker is fastest", "1", ours, best == 1)
    ours = (
        f"{several} ({total[several - 1]:.1f} ms; 8 take {total[7]:.1f}): a chip's barrier hardly grows with its cores"
    )
    yield judge("255 vertices: among several, time improves up to", "about 8", ours, 6 <= several <= 10)
    wins = len(list(itertools.takewhile(bool, total < snn)))
    ours = f"{wins}: SNN-PR takes {snn.min():.0f} to {snn.max():.0f} ms, and MPI-PR {total.min():.0f} to "
    ours += f"{total.max():.0f}. SNN-PR's cost a packet is unpublished. At its fixed 25 ms step it takes 625 ms"
    yield judge("255 vertices: MPI-PR beats SNN-PR up to", "about 12 cores", ours, 10 <= wins <= 14)
    gap = np.abs(spread / total - 1).max()
    yield judge(
        "255 vertices: one chip or four matters little",
        "little (we ask under 15%)",
        f"at most {gap:.0%} apart",
        gap < 0.15,
    )

    graph = load_graph(_spec(255), alone())
    tiers = [set(estimate(graph, ranks=n, rings=0, **LOOP).ledger.array_tier["rank_array"].tolist()) for n in workers]
    moves = [n for n in workers[1:] if tiers[n - 2] != tiers[n - 1] == {"dtcm"} and broadcast[n - 1] < broadcast[n - 2]]
    saving = 1 - broadcast[-1] / _mpi_pr(255, 16, 0, pin={"rank_array": "sdram"})[1]
    ours = f"at {moves}" if moves else "never: the published data take 17 KB, so they always fit"
    ours += f". DTCM saves {saving:.0%} of the broadcast time against an array pinned in SDRAM"
    yield judge("255 vertices: broadcast time drops once the rank array fits DTCM", "at 16 workers", ours, moves)


def _larger_graph(setting: Setting, figures: Figures) -> Iterator[Claim]:
    workers = [4, 6, 8, 10, 12, 16, 24, 32, 48, 64]
    times = _both(setting, [(1020, count, 1) for count in workers])
    figures["figure5"] = [_times_chart("1,020 vertices (the paper gives no size), 4 chips", workers, times)]
    gains = times[:, 0] / times[:, -1]
    ours = (
        f"from 4 to 64 cores MPI-PR speeds up {gains[0]:.1f} times, and SNN-PR {gains[2]:.1f}; the size is our choice"
    )
    yield judge("A larger graph: MPI-PR scales less well than SNN-PR", "less well", ours, gains[0] < gains[2])


def _scaling(setting: Setting, figures: Figures) -> Iterator[Claim]:
    cores, comm = [1, 2, 3, 5, 7, 10, 15], setting.comm
    total, _, snn = _both(setting, [(255 * count, count, 0) for count in cores])
    graphs = [load_graph(_spec(255 * count), comm) for count in cores]
    native = np.array(
        [min(pagerank(graph, **LOOP).summary["measured"]["solve_seconds"] for _ in range(5)) for graph in graphs]
    )
    lines = {"MPI-PR, modelled": total, "SNN-PR, modelled": snn, f"native on {comm.size} rank(s), measured": native}
    series = [Series(name, cores, times / times[0]) for name, times in lines.items()]
    figures["figure6"] = [Chart("255 vertices a core", "cores", "time over that of the smallest graph", series)]
    mpi_growth, snn_growth, native_growth = (each.y[-1] for each in series)
    ours = f"{snn_growth / mpi_growth:.2f}: time grows {snn_growth:.0f}-fold for SNN-PR, and {mpi_growth:.0f}-fold for "
    ours += f"MPI-PR, whose step A scans all edges for each vertex. Measured on native: {native_growth:.1f}-fold"
    holds = 1.3 <= snn_growth / mpi_growth <= 2.3
    yield judge("Figure 6: at 15 cores MPI-PR scales better than SNN-PR", "1.75 times", ours, holds)


def _by_workers(rows: Sequence[Row]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The worker counts, and the mean milliseconds of their contexts: in all, and in broadcasts."""
    workers, groups = np.unique([row["ranks"] for row in rows], return_inverse=True)
    times = ([row["seconds"] - row["load_seconds"] for row in rows], [row["exchange_seconds"] for row in rows])
    total, broadcast = (1e3 * np.bincount(groups, each) / np.bincount(groups) for each in times)
    return workers, total, broadcast


def _buffer_steps(setting: Setting, figures: Figures) -> Iterator[Claim]:
    graph, charts = load_graph(_spec(768), setting.comm), []
    for size in (64, 128):
        counts, run = range(1, 65), partial(_mpi_pr, 768, rings=1, pin=PINNED, overrides={"chunk_bytes": size})
        times = np.array(shared_map(setting.comm, run, counts, "estimating"))[:, 1]
        changes = {n: times[n - 1] / times[n - 2] - 1 for n in counts[2:]}
        chunks = {n: -(-4 * -(-768 // n) // size) for n in counts}
        steps = [n for n in changes if chunks[n] < chunks[n - 1] and chunks[n] <= 4]
        others = [change for n, change in changes.items() if n > steps[0] and n not in steps]
        ours = (
            f"by {', '.join(f'{changes[n]:+.1%}' for n in steps)}; at other counts by {np.mean(others):+.1%} on average"
        )
        ours += f", and {min(others):+.1%} at the lowest, as a chunk's packets round"
        claim = f"768 vertices, {size}-byte buffer: broadcast time steps down where a slice needs a chunk fewer"
        yield judge(claim, f"at {', '.join(map(str, steps))} workers", ours, all(changes[n] < 0 for n in steps))
        charts.append(Series(f"{size}-byte buffer", counts[1:], times[1:]))

    workers, total, broadcast = _by_workers(sweep(graph, pin=PINNED, **LOOP).rows)
    lines = [Series("in all", workers, total), Series("broadcasts", workers, broadcast, True)]
    figures["figure7"] = [
        Chart("768 vertices: the mean of equal contexts", "workers", "modelled ms", lines, log_x=True),
        Chart("Broadcast time on up to 4 chips", "workers", "modelled ms", charts),
    ]
    best, at_48 = int(workers[total.argmin()]), total[workers == 48][0]
    ours = f"{best} ({total.min():.0f} ms; 48 take {at_48:.0f} ms)"
    yield judge("768 vertices: the best time is at", "48 workers", ours, best == 48)


def _large_graph(setting: Setting, figures: Figures) -> Iterator[Claim]:
    rows = sweep(load_graph(_spec(65536), setting.comm), **LOOP).rows
    total = np.array([row["seconds"] - row["load_seconds"] for row in rows]).reshape(8, 16)
    loop = total - np.array([row["setup_seconds"] for row in rows]).reshape(8, 16)
    figures["figure8"] = [
        Chart(
            title,
            "cores a chip",
            "modelled s",
            [Series(f"rings 0-{r}", range(1, 17), times[r]) for r in range(8)],
            log_y=True,
        )
        for title, times in (("65,536 vertices: steps A and B", total), ("Step B alone", loop))
    ]
    best, loop_best = ((times.argmin(axis=1) + 1).tolist() for times in (total, loop))
    ours = f"for rings 0 to 7: {best} cores. Step A dominates; for step B alone: {loop_best}"
    yield judge("65,536 vertices: each ring count has a best number of cores", "fewer than 16", ours, max(best) < 16)
    equal = [(a, b) for a, b in itertools.combinations(range(len(rows)), 2) if rows[a]["ranks"] == rows[b]["ranks"]]
    faster = sum(total.flat[b] < total.flat[a] for a, b in equal)
    ours = f"in {faster} of {len(equal)} pairs of contexts"
    yield judge(
        "65,536 vertices: the same workers are faster on more chips", "overall", ours, faster >= 0.9 * len(equal)
    )
