"""One problem on every machine that can take it, each at its best."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mpi_graphs import progress
from mpi_graphs.algorithms.dispatch import PlatformSource
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kinds import KINDS, LAYOUTS, SIZES, options_of
from mpi_graphs.hardware.platform import NATIVE, Platform, built_in_files, load_platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.report.comparison import Costs
from mpi_graphs.report.words import FIGURES
from mpi_graphs.studies.compare.job import ALLOWED, PROBLEMS, Job
from mpi_graphs.studies.compare.modelled import best_row
from mpi_graphs.studies.compare.native import time_native
from mpi_graphs.studies.compare.setups import checked_pins
from mpi_graphs.studies.inputs import graph_to_study
from mpi_graphs.studies.trials import Row, takes_options

__all__ = ["ALLOWED", "PROBLEMS", "Comparison", "compare"]
_FIGURE_FOR = {name: figure for figure, (name, _) in FIGURES.items()}


class Comparison(NamedTuple):
    #: For each platform its figures, or else why it was `left_out`.
    rows: list[Row]
    #: What all of them were asked for.
    options: dict[str, Any]

    def charts(self) -> list[Costs]:
        ran = [row for row in self.rows if not row["left_out"]]
        return [Costs(figure, ran) for figure in FIGURES if any(row[figure] for row in ran)]


@collective
@takes_options((*LAYOUTS, *SIZES))
def compare(
    problem: str,
    graph: Graph | Any,
    platforms: Sequence[PlatformSource] | None = None,
    *,
    best_for: str = "time",
    ranges: bool | None = None,
    method: str | Sequence[str] | None = None,
    mode: str | None = None,
    **options: Any,
) -> Comparison:
    """Run "pagerank", "sssp" or "components" on native and on `platforms`, by default all the built-in ones.

    Each machine gets the set-up that is `best_for` "time" or "energy". `method`, `mode`, `mapping`, `rings`, `cores`
    and `boxes` pin that part of it, on the machines that have it. Times and energies leave out loading, which stands
    apart. `ranges` says whether to find how far each can move; by default that is done unless it takes long.

    `options` go to the algorithm. Unless they give `iterations`, every modelled machine does as many as power
    iteration needs for the `tolerance`, by default 1e-6. A row `differs` if its machine's own rounding takes it far
    from native's answer. Any other difference raises `VerificationError`. Collective.
    """
    if problem not in PROBLEMS:
        raise InputError(f"compare takes {', '.join(PROBLEMS)}, not {problem!r}")
    if best_for not in _FIGURE_FOR:
        raise InputError(not_among(option("best_for"), best_for, _FIGURE_FOR))
    own = {"best_for": best_for, "ranges": ranges, "method": method, "mode": mode}
    graph = graph_to_study(graph, problem, own | options)
    options = _for_every_run(options)
    named = graph.comm.bcast(lambda: [load_platform(each) for each in as_list(platforms or built_in_files())])
    machines = [each for each in named if each != NATIVE]
    given = {"method": method, "mode": mode} | {name: options.pop(name, None) for name in (*LAYOUTS, *SIZES)}
    native_method, pins = checked_pins(problem, machines, given)

    job, reference, measured = time_native(Job(problem, graph, options), native_method)
    rows = [_blank(NATIVE) | measured]
    for machine in machines:
        with progress.track(f"trying set-ups of {machine.name}") as advance, progress.hidden():
            try:
                found = best_row(job, reference, machine, pins, _FIGURE_FOR[best_for], ranges, advance)
            except InputError as error:
                found = {"left_out": str(error)}
        rows.append(_blank(machine) | found)
    return Comparison(rows, job.options)


def _for_every_run(options: dict[str, Any]) -> dict[str, Any]:
    """An iterator would serve only the first."""
    for name in options_of():
        if name not in (*LAYOUTS, *SIZES) and options.get(name):
            raise InputError(Message("compare takes no {}; to choose that, run the machine by itself", option(name)))
    options = {name: list(value) if isinstance(value, Iterator) else value for name, value in options.items()}
    if isinstance(options.get("damping"), list | tuple) and len(options["damping"]) == 1:
        options["damping"] = options["damping"][0]  # or the set-ups that take no list would drop out
    return options


def _blank(machine: Platform) -> Row:
    row: Row = {"platform": machine.name, **dict.fromkeys(("seconds", "joules", "timing", "how", "difference"))}
    row |= {"validation": KINDS[machine.kind].validation, "notes": "", "left_out": "", "differs": False, "tried": None}
    for figure in FIGURES:
        row |= {f"{figure}_bound": "", f"{figure}_low": None, f"{figure}_high": None, f"loading_{figure}": None}
    return row
