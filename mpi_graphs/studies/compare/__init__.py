"""One problem on every machine that can take it, each at its best."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from mpi_graphs import progress
from mpi_graphs.algorithms.job import job_record
from mpi_graphs.algorithms.programs import ProblemSource
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kinds import options_of
from mpi_graphs.hardware.platform import NATIVE, Platform, PlatformSource, built_in_files, caution_of, load_platform
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.report.comparison import Costs
from mpi_graphs.report.words import FIGURES
from mpi_graphs.studies.compare.modelled import best_row
from mpi_graphs.studies.compare.native import time_native
from mpi_graphs.studies.compare.setups import PINNED, checked_pins
from mpi_graphs.studies.inputs import title_of, to_study, without_none
from mpi_graphs.studies.study import Study
from mpi_graphs.studies.trials import Row, Trial

__all__ = ["Comparison", "compare"]
_FIGURE_FOR = {name: figure for figure, (name, _) in FIGURES.items()}


class _Fields(NamedTuple):
    #: For each platform its figures, or else why it was `left_out`.
    rows: list[Row]
    #: What all of them were asked for.
    options: dict[str, Any]


class Comparison(_Fields, Study):
    def main_columns(self) -> list[str]:
        figures = [name for figure in FIGURES for name in (f"{figure}_bound", figure)]
        return self._filled(["platform", "timing", *figures, "loading_seconds", "how", "left_out"])

    def panels(self) -> dict[str, Costs]:  # type: ignore[override]
        ran = [row for row in self.rows if not row["left_out"]]
        return {name: Costs(figure, ran) for name, figure in _FIGURE_FOR.items() if any(row[figure] for row in ran)}


@collective
@parallel.heeds_threads
def compare(
    problem: ProblemSource,
    graph: Graph | Any = None,
    platforms: Sequence[PlatformSource] | None = None,
    *,
    best_for: str = "time",
    ranges: bool | None = None,
    method: str | Sequence[str] | None = None,
    mode: str | None = None,
    mapping: str | Sequence[str] | None = None,
    rings: int | Iterable[int] | None = None,
    cores: int | Iterable[int] | None = None,
    boxes: int | Iterable[int] | None = None,
    **options: Any,
) -> Comparison:
    """Run one problem on native and on every machine that can take it, each in its best set-up.

    A row `differs` if its machine's own rounding takes it far from native's answer. Any other difference raises
    `VerificationError`; but in your own program, whose answer may depend on the machine, it is only marked. Collective.

    Parameters
    ----------
    problem, graph
        As `sweep` takes them.
    platforms : list, optional
        By default all the built-in ones.
    best_for : {"time", "energy"}
    ranges : bool, optional
        Whether to find how far each figure can move. By default that is done unless it takes long.
    method, mode, mapping, rings, cores, boxes : optional
        The only values to try, on the machines that have that option.
    **options
        The problem's keywords. Unless they give PageRank its `iterations`, every modelled machine does as many as power
        iteration needs for the `tolerance`, by default 1e-6.

    Returns
    -------
    Comparison
        A `Study`. Its `rows` have each platform's time and energy, without loading, or why it was `left_out`.

    Examples
    --------
    >>> [row["timing"] for row in compare("sssp", "ring:vertices=9", ["memristive"]).rows]
    ['measured', 'modelled']
    """
    if best_for not in _FIGURE_FOR:
        raise InputError(not_among(option("best_for"), best_for, _FIGURE_FOR))
    options |= {"method": method, "mode": mode, "mapping": mapping, "rings": rings, "cores": cores, "boxes": boxes}
    declared, graph = to_study(graph, problem, {"best_for": best_for, "ranges": ranges, **options})
    named = graph.comm.bcast(lambda: [load_platform(each) for each in as_list(platforms or built_in_files())])
    machines = [each for each in named if each != NATIVE]
    native_method, pins = checked_pins(declared, machines, {name: options.pop(name, None) for name in PINNED})

    asked = Trial(declared, graph, _for_every_run(options))
    equal_work, reference, measured = time_native(asked, native_method)
    rows = [_blank(NATIVE) | measured]
    for machine in machines:
        with progress.track(f"trying set-ups of {machine.name}") as advance, progress.hidden():
            trial = Trial(declared, graph, equal_work)
            try:
                found = best_row(trial, reference, machine, pins, _FIGURE_FOR[best_for], ranges, advance)
            except InputError as error:
                found = {"left_out": str(error)}
        rows.append(_blank(machine) | found)
    comparison = Comparison(rows, equal_work)
    own = {"platforms": named, "best_for": best_for, "ranges": ranges}
    comparison.job = job_record("compare", declared, graph, without_none(own) | pins | asked.options)
    comparison.title = title_of(declared, graph)
    comparison.cautions = [
        f"Caution: {row['platform']}: {row['validation']}" for row in rows[1:] if not row["left_out"]
    ]
    return comparison


def _for_every_run(options: dict[str, Any]) -> dict[str, Any]:
    """Refuse the options of single machines, and make lists of iterators, which would serve only the first run."""
    for name in (*options_of(), "verify"):
        if options.get(name):
            raise InputError(Message("compare takes no {}; to choose that, run the machine by itself", option(name)))
    return {name: list(value) if isinstance(value, Iterator) else value for name, value in options.items()}


def _blank(machine: Platform) -> Row:
    row: Row = {"platform": machine.name, **dict.fromkeys(("seconds", "joules", "timing", "how", "difference"))}
    row |= {"validation": caution_of(machine), "notes": "", "left_out": "", "differs": False, "tried": None}
    for figure in FIGURES:
        row |= {f"{figure}_bound": "", f"{figure}_low": None, f"{figure}_high": None, f"loading_{figure}": None}
    return row
