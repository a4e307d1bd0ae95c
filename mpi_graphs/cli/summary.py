"""A run's summary, for a person to take in at a glance."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms import Result
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.values import Platform
from mpi_graphs.report.words import counted, field, machine_words, modelled_words, quantity, solving_words

_MAIN_COUNTERS = (
    "barriers",
    "chunks",
    "data_packets",
    "steps",
    "messages",
    "visits",
    "max_visits",
    "token_rounds",
    "refuted",
    "packets_lost",
    "neuron_fires",
    "synapse_learns",
)
_BAR_WIDTH = 20
_LONGEST_LABEL = 48


def graph_size(summary: Mapping[str, Any]) -> str:
    size = f"{counted(summary['vertices'], 'vertex', 'vertices')}, {counted(summary['edges'], 'edge')}"
    oddities = [counted(summary[f"{name}s"], name) for name in ("loop", "repeat") if summary[f"{name}s"] is not None]
    return f"{size} ({', '.join(oddities)})" if oddities else size


def graph_lines(summary: Mapping[str, Any]) -> list[str]:
    """The graph's size and, unless it was generated, what was understood of its source."""
    if summary["graph"] == "graph" and not summary["vertices"]:  # a job without one
        return []
    size, reading = field("Graph", f"{summary['graph']}: {graph_size(summary)}"), summary["reading"]
    if not reading or reading.get("source") == "generator":
        return [size]
    return [size, field("Read as", reading_words(reading))]


def reading_words(reading: Mapping[str, str]) -> str:
    return "; ".join(value if key == "direction" else f"{key} {value}" for key, value in reading.items())


def result_lines(
    result: Result, headline: str, top_title: str, details: Iterable[str], written: Iterable[Path]
) -> Iterator[str]:
    summary = result.summary
    if summary["vertices"]:
        yield from graph_lines(summary)
    yield field("Machine", machine_words(summary))
    yield field("Result", headline)
    yield from details
    if "verified" in summary:
        yield field("Verified", summary["verified"])
    if summary["top"]:
        yield from ("", top_title)
        labels = [str(entry["label"]) for entry in summary["top"]]
        labels = [label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 3] + "..." for label in labels]
        width = max(map(len, labels))
        for label, entry in zip(labels, summary["top"], strict=True):
            yield f"  {label:<{width}}  {entry['value']:.8g}"

    yield ""
    yield field("Measured", _measured(summary["measured"]))
    if summary["modelled"]:
        yield from _modelled(summary, result.ledger, result.platform)
    yield from (field("Wrote", str(path)) for path in written)


def _measured(measured: Mapping[str, float]) -> str:
    steps = {"compiler": "jit", "read": "read", "build": "build", "solve": "solve", "write": "write"}
    spent = {name: measured[f"{step}_seconds"] for name, step in steps.items()}
    times = ", ".join(f"{name} {quantity(seconds, 's')}" for name, seconds in spent.items() if seconds)
    memory = quantity(measured["peak_rank_bytes"], "B")
    return f"on this host: {quantity(measured['wall_seconds'], 's')} in all ({times}); at most {memory} a rank"


def _count_words(name: str, count: int) -> str:
    plural = name.replace("_", " ")
    return counted(count, plural.removesuffix("s"), plural)


def _modelled(summary: Mapping[str, Any], ledger: Ledger, platform: Platform) -> Iterator[str]:
    kind = KINDS[platform.kind]
    yield field("Modelled", f"on {summary['platform']}: {modelled_words(summary, platform.kind)}")
    row = "worker" if "workers" in (summary["context"] or {}) else "rank"
    parts = counted(len(ledger.parts), kind.part) if ledger.parts else counted(len(ledger), row)
    yield from _phase_bars(summary["modelled"], parts)
    if solving := solving_words(summary, platform.kind):
        yield field("Solving", solving)
    yield from _findings(summary["context"] or {}, ledger)
    yield field("Caution", summary["caution"])


def _phase_bars(modelled: Mapping[str, Any], parts: str) -> Iterator[str]:
    """Yield a bar for each phase, by its share of the time or, without a clock rate, of the energy.

    Where the `parts` of the machine differ, each phase also gets its spread over them.
    """
    seconds, joules, spread = modelled["seconds"], modelled["joules"], modelled["phase_spread"]
    times, energies = modelled["phases"], modelled["phase_joules"] or {}
    is_uneven = any(each["least"] != each["most"] for each in spread.values())
    if is_uneven:
        heads = f"{'time of the last':>23}{'energy' if energies else '':>10}"
        yield f"  {heads}  {'':{_BAR_WIDTH}}  least, median and most of {parts}"
    for phase in times or energies:
        cells = [quantity(each[phase], unit) if each else "" for each, unit in ((times, "s"), (energies, "J"))]
        share = times[phase] / (seconds or 1) if times else energies[phase] / (joules or 1)
        ends = ", ".join(quantity(each, "s") for each in spread[phase].values()) if is_uneven else ""
        if share or (is_uneven and spread[phase]["most"]):
            bar = "#" * round(_BAR_WIDTH * share)
            yield f"  {phase:<14}{cells[0]:>9}{cells[1]:>10}  {bar:{_BAR_WIDTH}}  {ends}".rstrip()


def _findings(context: Mapping[str, Any], ledger: Ledger) -> Iterator[str]:
    """What this machine's model has found, if it has any such thing."""
    if "joules_to_last_spike" in context:
        stopped = (
            f"{counted(context['steps_to_last_spike'], 'step')} and {quantity(context['joules_to_last_spike'], 'J')}"
        )
        yield field("Stopping", f"the run at its last spike would take {stopped}")
    shown = [name for name in _MAIN_COUNTERS if name in ledger.totals]
    if shown:
        yield field("Counted", ", ".join(_count_words(name, ledger.totals[name]) for name in shown))
    if "remote_share" in context:
        yield field(
            "Bound by",
            f"{context['bottleneck']}; {context['remote_share']:.1%} of the accesses land far from the one before",
        )
    if "baseline" in context:
        moved = (
            f"{name.removesuffix('_bytes').replace('_', ' ')} {quantity(size, 'B')}"
            for name, size in ledger.totals.items()
        )
        yield field("Traffic", ", ".join(moved))
        yield field(
            "Baseline",
            f"{quantity(context['baseline']['off_chip_bytes'], 'B')} for a processor that fetches a "
            "cache line for each edge",
        )
        yield field(
            "Rate", f"{context['edges_per_second']:.3g} edges a second; {context['bandwidth_use']:.1%} of the bandwidth"
        )
    if ledger.array_tier:
        places: dict[str, list[str]] = {}
        for name, tiers in ledger.array_tier.items():
            places.setdefault(" or ".join(np.unique(tiers)).upper(), []).append(name)
        yield field("Memory", "; ".join(f"{tier}: {', '.join(names)}" for tier, names in places.items()))
    if "software_floats" in context:
        arithmetic = "floats are charged as software" if context["software_floats"] else "all arithmetic is whole"
        yield field(
            "Design", f"the messages and the barrier of vertex programs are our additions to SpinMPI; {arithmetic}"
        )
