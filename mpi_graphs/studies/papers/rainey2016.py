"""Rainey and Gleich 2016, Table VII: Equation 3 on the published sizes and shares of remote accesses."""

import numpy as np

from mpi_graphs.hardware.nanocomputer import Job, iteration_bounds
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.papers import Findings, Setting, judge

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
    claims, ratios, bottlenecks = [], [], set()
    for name, (vertices, edges, share, predictions, measurements) in GRAPHS.items():
        for machine, paper, measured in zip(MACHINES, predictions, measurements, strict=True):
            bounds = iteration_bounds(load_platform(machine), Job(vertices, edges, share, bytes_per_vertex=8))
            bottleneck = max(bounds, key=bounds.__getitem__)
            ours = ITERATIONS * bounds[bottleneck]
            claims.append(
                judge(
                    f"Table VII: {name} on {machine}",
                    f"{paper} s",
                    f"{ours:.1f} s, {bottleneck}",
                    abs(ours / paper - 1) <= 0.01,
                )
            )
            ratios.append(ours / measured)
            bottlenecks.add(bottleneck)
    within = sum(0.5 <= ratio <= 2 for ratio in ratios)
    spread = f"{within} of {len(ratios)}, from {min(ratios):.2f} to {max(ratios):.2f} times the measured time"
    claims.append(judge("The model is generally within a factor of two", "17 of 18", spread, within >= 17))
    holds = "memory bandwidth" not in bottlenecks
    claims.append(judge("The bottleneck is I/O or latency", "always", " or ".join(sorted(bottlenecks)), holds))
    series = [
        Series(machine, list(GRAPHS), each)
        for machine, each in zip(MACHINES, np.reshape(ratios, (-1, 3)).T, strict=True)
    ]
    return Findings(
        claims, {"table7": [Chart("20 iterations of PageRank", "", "predicted over measured time", series)]}, NOTES
    )
