"""Sadi et al. 2018: Table I, the traffic of Figures 3 and 5, and the bandwidth use of Figure 10."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpi_graphs.hardware import two_step
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.papers import Claim, Figures, Findings, Setting, evaluated, judge

ITERATIONS, BILLION, MIB = 20, 10**9, 2**20
#: Table II's uniformly random graphs: vertices and edges.
SYNTHETIC = {
    "Sy-.5B": (BILLION // 2, 1500 * 10**6),
    "Sy-1B": (BILLION, 2 * BILLION),
    "Sy-2B": (2 * BILLION, 2200 * 10**6),
}
NOTES = ["Graphs of a billion vertices are estimated from their size. The paper has simulations, and no measured chip."]


def reproduce(setting: Setting) -> Findings:
    figures: Figures = {}
    claims = [*_table_1(), *_figure_3(figures), *_figure_5(figures), *_figure_10(figures)]
    return Findings(claims, figures, NOTES)


def _estimate(vertices: int, edges: float, overlaps: bool, **changes: Any) -> dict[str, Any]:
    chip = load_platform("two-step-asic", changes)
    ledger, context = two_step.build_ledger(
        chip, two_step.random_graph_job(chip, vertices, round(edges), ITERATIONS, overlaps), 1
    )
    return {**ledger.totals, **context}


def _table_1() -> Iterator[Claim]:
    chip = load_platform("two-step-asic")
    for name, overlaps, billions in (("Two-Step", False, 4), ("with overlap", True, 2)):
        most = two_step.max_vertices(chip, overlaps)
        ours = f"{most:,}, which is {most / 2**30:g} x 2^30"
        yield evaluated(
            f"Table I: most vertices, {name}", f"{billions}B", ours, abs(most / (billions * 2**30) - 1) <= 0.01
        )
    needed = two_step.fast_memory(chip, two_step.max_vertices(chip, False), False) / MIB
    yield evaluated("Table I: fast memory", "11 MB", f"{needed:g} MB", abs(needed - 11) < 0.11)


def _figure_3(figures: Figures) -> Iterator[Claim]:
    sizes = [2, 4, 8, 16, 32]
    runs = [
        _estimate(BILLION, 3 * BILLION, False, vector_buffer_bytes=n * MIB, fast_memory_bytes=(n + 3) * MIB)
        for n in sizes
    ]
    ours, base = (
        np.array([each["off_chip_bytes"] for each in totals]) / 1e12
        for totals in (runs, [run["baseline"] for run in runs])
    )
    names = [f"{n} MB" for n in sizes]
    figures["figure3"] = [
        Chart(
            "1B vertices, degree 3",
            "vector buffer",
            "TB",
            [Series("baseline", names, base), Series("Two-Step", names, ours)],
        )
    ]
    text = f"{ours[2]:.2f} TB against {base[2]:.2f} TB"
    yield judge(
        "Figure 3: Two-Step moves under half as much as the baseline",
        "significantly less",
        text,
        (ours < base / 2).all(),
    )
    wasted = runs[2]["baseline"]["unused_line_bytes"] / (1e12 * base[2])
    yield judge(
        "Figure 3: most of the baseline's traffic is unused parts of lines",
        "the biggest part",
        f"{wasted:.0%}",
        wasted > 0.5,
    )
    payload = base[2] * (1 - wasted)
    yield judge(
        "Figure 3: Two-Step's payload is the larger",
        "larger",
        f"{ours[2]:.2f} TB against {payload:.2f} TB",
        ours[2] > payload,
    )
    gains = [1 - each[-1] / each[0] for each in (ours, base)]
    text = f"16 times as much saves {gains[0]:.1%} and {gains[1]:.1%}"
    yield judge("Figure 3: more fast memory changes neither by 5%", "negligible", text, np.abs(gains).max() < 0.05)


def _figure_5(figures: Figures) -> Iterator[Claim]:
    degrees = [1.2, 2, 3, 5, 10]
    plain, overlapped = (
        np.array([_estimate(BILLION, d * BILLION, o)["off_chip_bytes"] for d in degrees]) for o in (False, True)
    )
    names, extra = list(map(str, degrees)), plain / overlapped - 1
    traffic = [Series("Two-Step", names, plain / 1e12), Series("with overlap", names, overlapped / 1e12)]
    extras = [Series("ours", degrees, 100 * extra), Series("paper", [1.2], [26], is_loose=True)]
    figures["figure5"] = [
        Chart("1B vertices", "degree", "TB", traffic),
        Chart("Extra traffic without overlap", "degree", "%", extras),
    ]
    text = f"{extra[0]:.1%}, with matrix entries of 8 bytes, which were chosen for it"
    yield judge(
        "Figure 5: extra traffic without overlap, at degree 1.2",
        "26%",
        text,
        abs(extra[0] - 0.26) <= 0.01,
        was_fitted=True,
    )
    text = ", ".join(f"{each:.0%}" for each in extra) + f" at degrees {', '.join(names)}"
    yield judge("Figure 5: overlap saves more on sparser graphs", "more", text, (np.diff(extra) < 0).all())


def _figure_10(figures: Figures) -> Iterator[Claim]:
    plain, overlapped = (
        np.array([_estimate(*size, o)["bandwidth_use"] for size in SYNTHETIC.values()]) for o in (False, True)
    )
    series = [Series("Two-Step", list(SYNTHETIC), plain), Series("with overlap", list(SYNTHETIC), overlapped)]
    series.append(Series("paper, with overlap", list(SYNTHETIC), [0.97] * len(SYNTHETIC)))
    figures["figure10"] = [Chart("Table II's random graphs", "", "share of 512 GB/s", series)]
    text = ", ".join(f"{each:.1%}" for each in overlapped) + " on the random graphs"
    yield judge(
        "Figure 10: bandwidth use with overlap, within 3 points",
        "about 97%",
        text,
        (abs(overlapped - 0.97) < 0.03).all(),
    )
    yield judge(
        "Figure 10: without overlap it is under 90%",
        "overlap streams significantly faster",
        ", ".join(f"{each:.0%}" for each in plain),
        (plain < 0.9).all(),
    )
