"""Figures 7 and 8: MPI-PR on the board's contexts."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mpi_graphs.formats.load import load_graph
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.papers import Claim, Figures, Setting, judge, untestable
from mpi_graphs.studies.papers.forno2021.runs import LOOP, mpi_pr, spec, times_of
from mpi_graphs.studies.sweep import sweep

_PINNED = {"rank_array": "dtcm"}
_RINGS, _CORES = 8, 16
_BURST = "sdram_burst_bytes"


def buffer_steps(setting: Setting, figures: Figures) -> Iterator[Claim]:
    """Judge Figure 7's claims. Our slices were sized with this figure in view, so nothing here is a confirmation."""
    counts = np.arange(2, 65)
    broadcasts = mpi_pr(setting, [(768, count, 1) for count in counts.tolist()], pin=_PINNED).broadcasts
    changes = dict(zip(counts[1:].tolist(), broadcasts[1:] / broadcasts[:-1] - 1, strict=True))
    rival = min(change for count, change in changes.items() if count > 24 and count != 48)
    ours = f"{changes[48]:+.1%} there, and at best {rival:+.1%} elsewhere"
    claim = "Figure 7: of 25 to 64 workers, broadcast time falls most at"
    yield judge(claim, "48", ours, changes[48] < min(rival, 0), was_fitted=True)

    rows = sweep(load_graph(spec(768), setting.comm), pin=_PINNED, **LOOP).rows
    workers, groups = np.unique([row["ranks"] for row in rows], return_inverse=True)
    means = {name: np.bincount(groups, each) / np.bincount(groups) for name, each in times_of(rows).windows().items()}
    for window, each in means.items():
        best = int(workers[each.argmin()])
        ours = f"{best} ({each.min():.0f} ms; 48 take {each[workers == 48][0]:.0f} ms)"
        yield judge(f"Figure 7, {window}: the fastest count of workers", "48", ours, best == 48, was_fitted=True)

    title, lines = "Figure 7: 768 vertices", [Series(window, workers, each) for window, each in means.items()]
    steps = [Series("broadcasts", counts, broadcasts)]
    figures["figure7"] = [
        Chart(title, "workers", "modelled ms", lines, log_x=True, marks={"paper: the best": 48}),
        Chart("Its broadcasts, on 4 chips", "workers", "modelled ms", steps, marks={"paper: a drop": 48}),
    ]


def large_graph(setting: Setting, figures: Figures) -> Iterator[Claim]:
    """Judge Figure 8's claims, also at both ends of the range of the unpublished cost of cores competing for SDRAM."""
    graph, board = load_graph(spec(65536), setting.comm), load_platform("spin5")
    bursts = [board.ranges[_BURST].low, board[_BURST], board.ranges[_BURST].high]
    sweeps = [sweep(graph, values={_BURST: [burst]}, **LOOP).rows for burst in bursts]
    ranks = [row["ranks"] for row in sweeps[0]]
    equal = np.array([(a, b) for a, b in itertools.combinations(range(len(ranks)), 2) if ranks[a] == ranks[b]])
    runs = [times_of(rows).windows() for rows in sweeps]
    windows = {window: np.array([run[window] for run in runs]) for window in runs[0]}
    figures["figure8"] = [_by_cores(window, times[1]) for window, times in windows.items()]

    for window, times in windows.items():
        best = times.reshape(-1, _RINGS, _CORES).argmin(axis=2) + 1
        found = [" to ".join(map(str, sorted({each.min(), each.max()}))) for each in best]
        holds = ((best > 1) & (best < _CORES)).all(axis=1)
        claim = f"Figure 8, {window}: each ring count is fastest with 2 to 15 cores a chip"
        yield _over_range(claim, "an optimal number of cores", bursts, found, holds)
    for window, times in windows.items():
        shares = (times[:, equal[:, 1]] < times[:, equal[:, 0]]).mean(axis=1)
        claim = f"Figure 8, {window}: as many workers are faster on more chips, in 90% of pairs"
        yield _over_range(claim, "overall", bursts, [f"{share:.0%}" for share in shares], shares >= 0.9)


def _over_range(claim: str, paper: str, bursts: Sequence[float], found: Sequence[str], holds: np.ndarray) -> Claim:
    low, usual, high = found
    ours = f"{usual}; {low} if the assumed {_BURST} is {bursts[0]}, and {high} if it is {bursts[-1]}"
    return untestable(claim, paper, ours) if holds.any() and not holds.all() else judge(claim, paper, ours, holds.all())


def _by_cores(window: str, milliseconds: np.ndarray) -> Chart:
    rows = milliseconds.reshape(_RINGS, _CORES) / 1e3
    series = [Series(f"rings 0-{ring}", range(1, _CORES + 1), row) for ring, row in enumerate(rows)]
    return Chart(f"Figure 8: 65,536 vertices, {window}", "cores a chip", "modelled s", series, log_y=True)
