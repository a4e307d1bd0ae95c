"""What explains a run on SpiNNaker: its critical path, and its traffic."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.spinnaker.context import board_chips
from mpi_graphs.report import phases
from mpi_graphs.report.charts import Panel
from mpi_graphs.report.machine import chip_centre
from mpi_graphs.report.traffic import Links, Pairs
from mpi_graphs.report.words import percent, quantity


class _Cause(NamedTuple):
    words: str
    remedy: str


_CAUSES = {
    "loading": _Cause("loading from the host", "A faster link to the host (host_link_mbit_per_s)"),
    "compute": _Cause("computing", "Sharing the work among more cores, or a faster clock (clock_mhz),"),
    "memory": _Cause("memory accesses", "Faster memory, or arrays that fit a core's own (dtcm_bytes),"),
    "pacing": _Cause("pauses between packets", "A shorter pause between packets (pacing_ns)"),
    "messages": _Cause("sending and receiving", "Fewer messages, or cores that handle them faster (clock_mhz),"),
    "barriers": _Cause("barriers", "Fewer barriers, or fewer cores in each,"),
    "time steps": _Cause("the timer's steps", "A shorter time step (snn_time_step_ms), if no packets are lost,"),
}


def panels(result: StoredResult) -> dict[str, Panel]:
    """Return the pictures of a run on the board, by heading."""
    found, activity = phases.panels(result), result.ledger.activity
    if len((pairs := activity.get("pairs", {})).get("packets", ())):
        found["Pairs"] = Pairs(pairs["from"], pairs["to"], pairs["packets"], len(result.ledger), "core", "data packets")
    if len((links := activity.get("links", {})).get("packets", ())):
        starts, ends = (chip_centre(links[f"{end}_x"], links[f"{end}_y"]).T for end in ("from", "to"))
        chips = chip_centre(*np.transpose(board_chips(result.platform))).T
        found["Links"] = Links(chips, starts, ends, links["busy_share"], "dots are chips")
    return found


def critical_path(result: StoredResult) -> list[dict[str, Any]] | None:
    return [{"cause": cause.words, "seconds": seconds} for seconds, cause in _longest_first(result)] or None


def finding(result: StoredResult) -> str | None:
    if not (causes := _longest_first(result)):
        return None
    whole = sum(seconds for seconds, _ in causes)
    shares = ", and ".join(f"{percent(seconds / whole)} to {cause.words}" for seconds, cause in causes[:2])
    return f"On the chain of work and messages that sets its end, the time goes {shares}."


def advice(result: StoredResult) -> str | None:
    if not (causes := _longest_first(result)):
        return None
    seconds, cause = causes[0]
    return f"{cause.remedy} would shorten the largest part, by up to {quantity(seconds, 's')}."


def _longest_first(result: StoredResult) -> list[tuple[float, _Cause]]:
    """Return the causes that take any time. A file from before version 0.3.0 has none."""
    path = result.ledger.activity.get("critical_path", {"cause": np.empty(0), "seconds": np.empty(0)})
    rows = zip(path["seconds"].tolist(), path["cause"].tolist(), strict=True)
    return sorted(((seconds, _CAUSES[cause]) for seconds, cause in rows if seconds), reverse=True)
