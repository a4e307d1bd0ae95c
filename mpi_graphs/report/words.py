"""Figures in words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.messages.printable import printable

#: The two costs, each with its name and its unit.
FIGURES = {"seconds": ("time", "s"), "joules": ("energy", "J")}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def quantity(value: float, unit: str, digits: int = 3) -> str:
    """Write a quantity with a few significant digits and an SI prefix."""
    rounded = float(f"{value:.{digits}g}")
    largest = 0 if unit == "s" else 12
    power = next((power for power in sorted(_PREFIXES, reverse=True) if 10.0**power <= rounded and power <= largest), 0)
    return f"{rounded / 10.0**power:,g} {_PREFIXES[power]}{unit}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def field(name: str, text: str) -> str:
    """Return one named line of a summary."""
    return f"{name:<10}{text}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Yield the lines of a table in a summary."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for cells in lines:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()


def percent(share: float) -> str:
    """Write a share as a percentage: never 0% or 100% for a share that is neither.

    >>> [percent(share) for share in (0, 1e-5, 0.0042, 0.5, 0.9971, 0.99999, 1)]
    ['0%', 'under 0.1%', '0.4%', '50%', '99.7%', 'over 99.9%', '100%']
    """
    if share <= 0 or share >= 1 or 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    if share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if share > 0.999 else f"{share:.1%}"


def bounds_of(summary: Mapping[str, Any], kind: str) -> Mapping[str, str]:
    """Return, for each modelled figure that is only a bound, "at least" or "at most"."""
    if (summary.get("context") or {}).get("is_lower_bound"):
        return dict.fromkeys(FIGURES, "at least")
    return KINDS[kind].bounds


def modelled_words(summary: Mapping[str, Any], kind: str) -> str:
    """A run's time and energy. Without a clock rate, its steps stand for the time."""
    modelled, bounds = summary["modelled"], bounds_of(summary, kind)
    costs = [counted(summary["counters"]["steps"], "step")] if modelled["seconds"] is None else []
    for figure, (_, unit) in FIGURES.items():
        if modelled[figure] is not None:
            costs.append(f"{bounds.get(figure, '')} {quantity(modelled[figure], unit)}".strip())
    return " and ".join(costs)


def solving_words(summary: Mapping[str, Any], kind: str) -> str | None:
    """The time that compares between machines, and the loading that it leaves out. None if that is unknown."""
    modelled, bound = summary["modelled"], bounds_of(summary, kind).get("seconds", "")
    if modelled.get("solve_seconds") is None:
        return None
    loading = modelled["loading_seconds"]
    before = "loading is not modelled" if loading is None else f"loading takes {quantity(loading, 's')}"
    return f"{bound} {quantity(modelled['solve_seconds'], 's')}; {before}".lstrip()


def graph_words(summary: Mapping[str, Any]) -> str:
    size = f"{counted(summary['vertices'], 'vertex', 'vertices')}, {counted(summary['edges'], 'edge')}"
    return f"{printable(summary['graph'])}: {size}"


def ranks_words(summary: Mapping[str, Any]) -> str:
    threads = summary.get("threads", 1)
    return counted(summary["ranks"], "rank") + (f" of {threads} threads" if threads > 1 else "")


def machine_words(summary: Mapping[str, Any], with_host: bool = True) -> str:
    """Say which part of the machine a run took and, `with_host`, how the host's ranks emulated it."""
    shows_ranks = with_host or not summary["modelled"]
    text = summary["platform"] + (f", {ranks_words(summary)}" if shows_ranks else "")
    context = summary.get("context") or {}
    if "rings" in context:
        cores = ("" if context["exact"] else "up to ") + counted(context["cores"], "core")
        workers = context.get("workers", summary["ranks"])
        cores = (
            cores if context["exact"] or (with_host and workers == summary["ranks"]) else f"{workers} workers, {cores}"
        )
        text += f": {cores} on each of {counted(context['chips'], 'chip')} (rings 0-{context['rings']})"
        text += f", wire {context['wire']}" if "wire" in context and with_host else ""
        text += ", metis mapping" if context.get("mapping") == "metis" else ""
    elif "fpgas" in context:
        text += f": {counted(context['boxes'], 'box', 'boxes')}, {context['fpgas']} FPGAs, "
        text += f"{context['threads']:,} threads"
        text += f" ({context['threads_used']:,} in use)" if "threads_used" in context else ""
        text += f", {context['mapping']} mapping"
    elif "neurons" in context:
        text += f": {counted(context['neurons'], 'neuron')}, {counted(context['synapses'], 'synapse')}"
    if collectors := context.get("collectors"):
        text += f"; {collectors:,} extra vertices collect sums"
    return text
