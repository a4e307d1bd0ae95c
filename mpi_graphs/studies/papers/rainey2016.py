"""Rainey and Gleich 2016, Table VII: Equation 3 on the published sizes and shares of remote accesses."""

from collections.abc import Iterator, Sequence

from mpi_graphs.hardware.nanocomputer import StreamingJob, iteration_bounds
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.charts import Chart, Panel, Series
from mpi_graphs.studies.papers import Claim, Findings, Setting, evaluated
from mpi_graphs.studies.trials import Row

ITERATIONS, MACHINES = 20, ("raspberry-pi2", "scaleway", "kangaroo")
#: Tables II and VII: vertices, edges and R. Then for each machine the prediction (VII), and the measured seconds (V).
GRAPHS = {
    "hollywood-2011": (2_180_759, 228_985_632, 0.087, (766, 36, 48), (778, 63, 39)),
    "uk-2005": (39_459_925, 936_364_282, 0.037, (3237, 677, 496), (3350, 707, 499)),
    "twitter-2010": (41_652_230, 1_468_365_182, 0.35, (5008, 1336, 1542), (5516, 2008, 1391)),
    "twitter-2010-t": (41_652_230, 1_468_365_182, 0.34, (5008, 1298, 1498), (5323, 1772, 1213)),
    "sk-2005": (50_636_154, 1_949_412_601, 0.079, (6635, 1387, 1017), (6491, 1434, 1010)),
    "com-friendster": (65_608_366, 3_612_134_270, 0.85, (15351, 7983, 9211), (14425, 6699, 4086)),
}
NOTES = [
    "The graphs are not run: their sizes and remote shares are the paper's. `calibrate` checks the model on your host."
]


def reproduce(setting: Setting) -> Findings:
    rows = list(_rows())
    charts: list[Panel] = [_chart(machine, [row for row in rows if row["platform"] == machine]) for machine in MACHINES]
    return Findings(list(_claims(rows)), {"table7": charts}, NOTES, rows)


def _rows() -> Iterator[Row]:
    for name, (vertices, edges, share, predictions, measurements) in GRAPHS.items():
        for machine, paper, measured in zip(MACHINES, predictions, measurements, strict=True):
            bounds = iteration_bounds(load_platform(machine), StreamingJob(vertices, edges, share, bytes_per_vertex=8))
            bottleneck = max(bounds, key=bounds.__getitem__)
            yield {
                "workload": name,
                "platform": machine,
                "fitted": False,
                "bottleneck": bottleneck,
                "measured_seconds": measured,
                "predicted_seconds": ITERATIONS * bounds[bottleneck],
                "papers_seconds": paper,
            }


def _claims(rows: Sequence[Row]) -> Iterator[Claim]:
    for row in rows:
        ours, paper = row["predicted_seconds"], row["papers_seconds"]
        claim = f"Table VII: {row['workload']} on {row['platform']}"
        yield evaluated(claim, f"{paper} s", f"{ours:.1f} s, {row['bottleneck']}", abs(ours / paper - 1) <= 0.01)

    ratios = [row["predicted_seconds"] / row["measured_seconds"] for row in rows]
    within = sum(0.5 <= ratio <= 2 for ratio in ratios)
    spread = f"{within} of {len(ratios)}, from {min(ratios):.2f} to {max(ratios):.2f} times the measured time"
    claim = "Nine predictions in ten are within a factor of two of the measured time"
    yield evaluated(claim, "generally within a factor of two", spread, within >= 0.9 * len(ratios))
    bottlenecks = sorted({row["bottleneck"] for row in rows})
    holds = bottlenecks == ["I/O bandwidth", "memory latency"]
    yield evaluated("The bottleneck is I/O or latency", "always", " or ".join(bottlenecks), holds)


def _chart(machine: str, rows: Sequence[Row]) -> Chart:
    keys = {"paper, measured": "measured_seconds", "paper, predicted": "papers_seconds", "ours": "predicted_seconds"}
    series = [Series(name, list(GRAPHS), [row[key] for row in rows]) for name, key in keys.items()]
    return Chart(f"Table VII: 20 iterations on {machine}", "", "seconds", series)
