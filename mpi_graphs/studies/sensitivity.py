"""How far a modelled cost moves when a platform's uncertain values go to the ends of their ranges."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from mpi_graphs.algorithms.job import job_record
from mpi_graphs.algorithms.programs import ProblemSource
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform, PlatformSource, caution_of, load_platform
from mpi_graphs.kernels import parallel
from mpi_graphs.report.charts import Spans
from mpi_graphs.report.words import FIGURES, quantity
from mpi_graphs.studies.inputs import title_of, to_study, without_none
from mpi_graphs.studies.study import Study
from mpi_graphs.studies.trials import Row, Trial, split_sizes, usual_sizes

ENDS = ("low", "high")
UNITS = {figure: unit for figure, (_, unit) in FIGURES.items()}
LEAST_EFFECT_SHOWN = 0.005
COVERS = "the range covers the uncertain values, and not what the model leaves out"
_MOST_BARS = 12


class _Fields(NamedTuple):
    #: Each with the `value` under the platform as it stands, and the `low` and `high` of all runs; None if unknown.
    seconds: dict[str, float] | None
    joules: dict[str, float] | None
    #: One for each value that has a range, the largest `effect` first: its spread of time or of energy, as a share.
    rows: list[Row]
    #: The assumed and fitted values that have no range, and so were not varied.
    unranged: list[str]
    #: The rings and cores, or the boxes.
    place: dict[str, int]
    #: Of the run with all values as they stand.
    mode: str | None = None
    notes: Sequence[str] = ()


class Sensitivity(_Fields, Study):
    def main_columns(self) -> list[str]:
        at_ends = [f"{figure}_at_{end}" for figure in UNITS for end in ENDS]
        return self._filled(["key", "status", "value", *ENDS, *at_ends, "problem"])

    def panels(self) -> dict[str, Spans]:  # type: ignore[override]
        def chart(figure: str, whole: dict[str, float]) -> Spans:
            def spread(row: Row) -> float:
                return max(abs(row[f"{figure}_at_{end}"] / whole["value"] - 1) for end in ENDS)

            ranked = sorted((row for row in self.rows if not row["problem"]), key=spread, reverse=True)
            rows = [row for row in ranked[:_MOST_BARS] if spread(row) >= LEAST_EFFECT_SHOWN] or ranked[:1]
            names = ["all together", *(f"{row['key']} ({row['low']:g} to {row['high']:g})" for row in rows)]
            ends: Any = {f"at the {end}": [whole[end], *(row[f"{figure}_at_{end}"] for row in rows)] for end in ENDS}
            low, high = (quantity(whole[end], UNITS[figure]) for end in ENDS)
            return Spans(f"Modelled: from {low} to {high}", UNITS[figure], whole["value"], names, ends)

        known = {figure: whole for figure in UNITS if (whole := getattr(self, figure)) and whole["value"]}
        return {FIGURES[figure][0]: chart(figure, whole) for figure, whole in known.items()}


@collective
@parallel.heeds_threads
def sensitivity(
    problem: ProblemSource,
    graph: Graph | Any,
    platform: PlatformSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    rings: int | None = None,
    cores: int | None = None,
    boxes: int | None = None,
    **options: Any,
) -> Sensitivity:
    """Give a modelled time and energy their ranges, and rank the machine's uncertain values by their effect.

    Each value that has a range is tried at its low and at its high; then all at their cheaper ends, and at their dearer
    ones. The ranks share the runs. Collective.

    Parameters
    ----------
    problem, graph
        As `sweep` takes them.
    platform : str, path or Platform
    overrides : dict, optional
        Replaces values of the platform, which then have no range.
    rings, cores, boxes : int, optional
        By default the job gets the whole machine, with one core a chip on SpiNNaker.
    **options
        The problem's keywords, as for `sweep`.

    Returns
    -------
    Sensitivity
        A `Study`. `seconds` and `joules` each have a `value`, a `low` and a `high`. `rows` ranks the values.

    Examples
    --------
    >>> from mpi_graphs import load_graph
    >>> sensitivity("pagerank", load_graph("ring:vertices=9"), "two-step-asic", iterations=1).rows[0]["key"]
    'load_lanes'
    """
    options |= {"rings": rings, "cores": cores, "boxes": boxes}
    declared, graph = to_study(graph, problem, options)
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    sizes, options = split_sizes(machine, options)
    trial = Trial(declared, graph, options).for_each_rank(machine)

    def price(variants: Sequence[Platform]) -> list[Row]:
        return shared_map(graph.comm, lambda each: trial.row(each, _whole(each) | sizes), variants, "pricing")

    base, spans, rows = vary(machine, price)
    uncertain = [key for key, entry in machine.entries.items() if entry.status in ("assumed", "fitted")]
    unranged = [key for key in uncertain if key not in machine.ranges and key not in machine.overridden]
    place, notes = _whole(machine) | sizes, [base["notes"]] if base.get("notes") else []
    found = Sensitivity(spans.get("seconds"), spans.get("joules"), rows, unranged, place, base.get("mode"), notes)
    found.job = job_record("sensitivity", declared, graph, without_none({"platform": machine, **sizes, **options}))
    found.title = title_of(declared, graph, machine.name)
    found.cautions = [f"Caution: {COVERS}; {caution_of(machine)}"]
    return found


class Variation(NamedTuple):
    #: With all values as they stand.
    base: Row
    #: For each known figure its `value`, `low` and `high`.
    spans: dict[str, dict[str, float]]
    rows: list[Row]


def vary(machine: Platform, price: Callable[[Sequence[Platform]], list[Row]]) -> Variation:
    """Vary the machine's uncertain values. `price` gives each variant its `seconds` and `joules`, or a `problem`."""

    def priced(variants: Sequence[dict[str, float]]) -> list[Row]:
        """Price the variants. Those that come to the same are run once."""
        changes = [tuple(item for item in each.items() if item[1] != machine[item[0]]) for each in variants]
        distinct = list(dict.fromkeys(changes))
        found = price([load_platform(machine, dict(each)) for each in distinct])
        return [found[distinct.index(each)] for each in changes]

    base, *singles = priced([{}, *({key: getattr(each, end)} for key, each in machine.ranges.items() for end in ENDS)])
    if base["problem"]:
        raise CapacityError(base["problem"])
    known = [figure for figure in UNITS if base[figure] is not None]
    pairs = zip(machine.ranges, singles[::2], singles[1::2], strict=True)
    rows = [_row(machine, key, base, known, dict(zip(ENDS, runs, strict=True))) for key, *runs in pairs]
    corners = priced([_corner(rows, base, figure, pick) for figure in known for pick in (min, max)] if rows else [])
    sound = [run for run in (base, *singles, *corners) if not run["problem"]]
    spans = {}
    for figure in known:
        values = [run[figure] for run in sound]
        spans[figure] = {"value": base[figure], "low": min(values), "high": max(values)}
    return Variation(base, spans, sorted(rows, key=lambda row: -row["effect"]))


def _whole(machine: Platform) -> dict[str, int]:
    return {name: sizes[-1] for name, sizes in usual_sizes(machine).items()}


def _row(machine: Platform, key: str, base: Row, known: Sequence[str], runs: Mapping[str, Row]) -> Row:
    sound = {end: run for end, run in runs.items() if not run["problem"]}
    figures = {f"{figure}_at_{end}": sound.get(end, {}).get(figure) for figure in UNITS for end in ENDS}
    values = {figure: [run[figure] for run in (base, *sound.values())] for figure in known}
    effect = max((max(each) - min(each)) / (base[figure] or 1) for figure, each in values.items())
    problems = [f"at its {end}: {run['problem']}" for end, run in runs.items() if run["problem"]]
    return {"key": key, "effect": effect, **figures, **machine.fields_of(key), "problem": "; ".join(problems)}


def _corner(rows: Sequence[Row], base: Row, figure: str, pick: Callable[..., str]) -> dict[str, float]:
    """Return a variant with each value where, by itself, it gave the figure that `pick` prefers."""

    def choice(row: Row) -> float:
        tried = {end: row[f"{figure}_at_{end}"] for end in ENDS if row[f"{figure}_at_{end}"] is not None}
        outcomes = {"value": base[figure], **tried}
        return row[pick(outcomes, key=outcomes.__getitem__)]

    return {row["key"]: choice(row) for row in rows}
