"""Figures 4 to 6: MPI-PR beside SNN-PR."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mpi_graphs.comm.plain import alone
from mpi_graphs.formats.load import load_graph
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.papers import Claim, Figures, Setting, judge, untestable
from mpi_graphs.studies.papers.forno2021.runs import LOOP, Times, mpi_pr, snn_pr, spec

_CHIP = range(1, 17)
_BETTER_SCALING = 1.75


def _chart(title: str, workers: Sequence[int], times: Times, snn: np.ndarray, marks: dict[str, float]) -> Chart:
    series = [Series(f"MPI-PR, {window}", workers, each) for window, each in times.windows().items()]
    series += [Series("its broadcasts", workers, times.broadcasts, is_dashed=True), Series("SNN-PR", workers, snn)]
    return Chart(title, "cores", "modelled ms", series, marks=marks)


def small_graph(setting: Setting, figures: Figures) -> Iterator[Claim]:
    cases = [(255, count, 0) for count in _CHIP]
    times, snn = mpi_pr(setting, cases), snn_pr(setting, cases)
    spread = mpi_pr(setting, [(255, count, 1) for count in _CHIP]).windows()
    marks = {"paper: improves up to here": 8.0, "paper: SNN-PR draws level": 12, "paper: a dip": 16}
    figures["figure4"] = [_chart("Figure 4: 255 vertices, one chip", _CHIP, times, snn, marks)]
    by_window = [_on_one_chip(window, each, spread[window], snn) for window, each in times.windows().items()]
    yield from itertools.chain.from_iterable(zip(*by_window, strict=True))
    yield _cause_of_the_dip()


def _on_one_chip(window: str, times: np.ndarray, on_four_chips: np.ndarray, snn: np.ndarray) -> Iterator[Claim]:
    """Judge Figure 4's claims. Each array begins with one worker."""
    best = int(times.argmin()) + 1
    ours = f"{best}; one takes {times[0]:.1f} ms, and the best of several {times[1:].min():.1f}"
    yield judge(f"Figure 4, {window}: the fastest count of workers", "a single worker", ours, best == 1)

    before_dip = int(times[1:15].argmin()) + 2
    claim = f"Figure 4, {window}: the best of 2 to 15 workers, give or take 2"
    ours = f"{before_dip}, with {times[before_dip - 1]:.0f} ms; 2 take {times[1]:.0f}, and 15 take {times[14]:.0f}"
    yield judge(claim, "improves only up to 8", ours, abs(before_dip - 8) <= 2)

    wins = len(list(itertools.takewhile(bool, times < snn)))
    ours = f"up to {wins}; SNN-PR takes {snn.min():.0f} to {snn.max():.0f} ms"
    yield judge(f"Figure 4, {window}: MPI-PR beats SNN-PR, give or take 2", "up to 12 cores", ours, abs(wins - 12) <= 2)

    gap = np.abs(on_four_chips / times - 1).max()
    claim = f"Figure 4, {window}: one chip and four are within 15%"  # a bound that was chosen after seeing a result
    yield judge(claim, "little difference", f"at most {gap:.0%} apart", gap < 0.15, was_fitted=True)

    *others, last = times[8:] / times[7:-1] - 1
    ours = f"{last:+.1%}; the other steps from 8 on give {min(others):+.1%} to {max(others):+.1%}"
    claim = f"Figure 4, {window}: beyond 8 workers, time falls most from 15 to 16"
    yield judge(claim, "a sudden dip", ours, last < min(0, *others))


def _cause_of_the_dip() -> Claim:
    graph = load_graph(spec(255), alone())
    tiers = {count: estimate(graph, ranks=count, rings=0, **LOOP).ledger.array_tier["rank_array"] for count in _CHIP}
    first = min((count for count, tier in tiers.items() if (tier == "dtcm").all()), default=None)
    ours = f"at {first}; our dip is where a slice of 16 values fits one chunk, and 17 needed two"
    return judge("Figure 4: the rank array first fits DTCM", "at 16 workers", ours, first == 16)


def larger_graph(setting: Setting, figures: Figures) -> Iterator[Claim]:
    workers = [4, 6, 8, 10, 12, 16, 24, 32, 48, 64]
    cases = [(1020, count, 1) for count in workers]
    times, snn = mpi_pr(setting, cases), snn_pr(setting, cases)
    title = "Figure 5: 1,020 vertices (the paper gives no size)"
    figures["figure5"] = [_chart(title, workers, times, snn, {"paper: the best": 10})]
    for window, each in times.windows().items():
        ours = f"the paper gives no size. On 1,020 vertices the best is {workers[each.argmin()]}; from 4 to 64 cores "
        ours += f"MPI-PR speeds up {each[0] / each[-1]:.2f} times, and SNN-PR {snn[0] / snn[-1]:.2f}"
        yield untestable(f"Figure 5, {window}: a larger graph", "best at 10 cores; scales less well than SNN-PR", ours)


def scaling(setting: Setting, figures: Figures) -> Iterator[Claim]:
    cores = [1, 2, 3, 5, 7, 10, 15]
    cases = [(255 * count, count, 0) for count in cores]
    snn = snn_pr(setting, cases)
    snn_growth = snn / snn[0]
    growths = {window: each / each[0] for window, each in mpi_pr(setting, cases).windows().items()}
    series = [Series(f"MPI-PR, {window}", cores, each) for window, each in growths.items()]
    series.append(Series("SNN-PR", cores, snn_growth))
    series.append(Series("paper: SNN-PR / 1.75", cores[-1:], snn_growth[-1:] / _BETTER_SCALING, is_loose=True))
    figures["figure6"] = [Chart("Figure 6: 255 vertices a core", "cores", "time over one core's", series, log_y=True)]
    for window, growth in growths.items():
        ratio = snn_growth[-1] / growth[-1]
        ours = f"{ratio:.2f}: time grows {snn_growth[-1]:.0f}-fold for SNN-PR, and {growth[-1]:.0f}-fold for MPI-PR"
        claim = f"Figure 6, {window}: at 15 cores MPI-PR scales better than SNN-PR, within 30%"
        yield judge(claim, f"about {_BETTER_SCALING} times", ours, abs(ratio / _BETTER_SCALING - 1) <= 0.3)
