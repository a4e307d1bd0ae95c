"""The pictures that explain a run on a machine that is modelled as a whole: a nanocomputer, or Two-Step."""

from typing import Any

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.report.charts import Bars, Panel


def panels(result: StoredResult) -> dict[str, Panel]:
    """Return the pictures of a run on a nanocomputer or on Two-Step, by heading."""
    context, modelled = result.summary["context"], result.summary["modelled"]
    phases = {
        name: seconds for name, seconds in modelled["phases"].items() if seconds and name in result.ledger.seconds
    }
    found: dict[str, Panel] = {"Phases": Bars("Modelled time by phase", "s", phases)} if phases else {}
    if any((limits := context.get("iteration_bounds", {})).values()):
        found["Bottlenecks"] = Bars("The time that each limit needs for an iteration", "s", limits)
    if "baseline" in context:
        parts = {name: size for name, size in result.ledger.totals.items() if name != "off_chip_bytes"}
        moved = {name.removesuffix("_bytes").replace("_", " "): size for name, size in parts.items()}
        wholes = {
            "this chip, in all": sum(moved.values()),
            "a processor, in all": context["baseline"]["off_chip_bytes"],
        }
        found["Traffic"] = Bars("Bytes moved to and from memory", "B", moved | wholes, greyed=list(wholes))
    return found


def critical_path(result: StoredResult) -> list[dict[str, Any]]:
    """Return the loading, and then the limit that binds."""
    seconds, loading = result.summary["modelled"]["seconds"], result.summary["modelled"]["phases"]["load"]
    limit = result.summary["context"]["bottleneck"]
    return [{"cause": "loading the graph", "seconds": loading}, {"cause": limit, "seconds": seconds - loading}]


def advice(result: StoredResult) -> str:
    loading, solving = (row["seconds"] for row in critical_path(result))
    if loading > solving:
        return "Faster reading would help most, since loading the graph takes longer than solving."
    return "Easing that limit would help most, until another one binds."


def finding(result: StoredResult) -> str | None:
    context = result.summary["context"]
    if context.get("resident") and not any(context["iteration_bounds"].values()):
        return "The graph fits the memory and the caches, so the model charges only for reading it once."
    return f"The run is bound by {context['bottleneck']}."
