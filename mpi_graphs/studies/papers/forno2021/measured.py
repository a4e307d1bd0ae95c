"""The few times from real SpiNNaker boards that we have. None is of SpinMPI."""

from collections.abc import Iterator, Sequence

from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.costs import Costs
from mpi_graphs.report.words import quantity
from mpi_graphs.studies.papers import Claim, Setting, judge, untestable
from mpi_graphs.studies.papers.forno2021.runs import shortest_step_ms, spec
from mpi_graphs.studies.trials import Row

#: Between adjacent chips, from the logs of Sugiarto's SpiNN-misc-Tests.
_ROUND_TRIP_SECONDS = 3.33e-6
#: Time steps that worked for Blin's PageRankSpiNNaker, with 255 vertices a core: cores, edges, ms, and whether fitted.
#: His "65K" edges are taken as all that 255 vertices allow.
_STEPS = ((1, 64_770, 21.0, True), (15, 50_000, 23.5, True), (30, 20_000, 40.0, False))
_MARGIN = 0.05


def rows(setting: Setting) -> list[Row]:
    def step(case: tuple[int, int, float, bool]) -> Row:
        cores, edges, milliseconds, is_fitted = case
        predicted = shortest_step_ms(spec(255 * cores, edges), cores, rings=int(cores > 16))
        name = f"SNN-PR's time step for {edges:,} edges on {cores} of the cores (Blin)"
        return _row(name, is_fitted, milliseconds / 1e3, predicted / 1e3)

    costs = Costs(load_platform("spin5"))
    round_trip = 2e-12 * (costs.signalling(1) + costs.timing.packet_cpu)
    first = _row("A packet's round trip between chips (Sugiarto)", True, _ROUND_TRIP_SECONDS, round_trip)
    return [first, *shared_map(setting.comm, step, _STEPS, "estimating")]


def _row(workload: str, is_fitted: bool, measured: float, predicted: float) -> Row:
    return {"workload": workload, "fitted": is_fitted, "measured_seconds": measured, "predicted_seconds": predicted}


def claims(rows: Sequence[Row]) -> Iterator[Claim]:
    for row in rows:
        measured, predicted = (quantity(row[key], "s") for key in ("measured_seconds", "predicted_seconds"))
        error = row["predicted_seconds"] / row["measured_seconds"] - 1
        ours = f"{predicted}, {error:+z.1%}"
        if row["fitted"]:
            yield judge(f"{row['workload']}, within {_MARGIN:.0%}", measured, ours, abs(error) <= _MARGIN, True)
        else:
            yield untestable(row["workload"], measured, f"{ours}; his step worked, and the shortest is not published")
