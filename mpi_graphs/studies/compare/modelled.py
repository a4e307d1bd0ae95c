"""A modelled machine's row: its best set-up, what that costs without loading, and how far that can move."""

from collections.abc import Callable, Sequence
from functools import partial

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import Context, capacity
from mpi_graphs.messages.message import Message, option
from mpi_graphs.report.words import FIGURES, bounds_of, counted, quantity
from mpi_graphs.studies.compare.job import ALLOWED, Job
from mpi_graphs.studies.compare.setups import Pins, Setup, as_flags, is_estimated, setups_of
from mpi_graphs.studies.estimate import Estimator
from mpi_graphs.studies.sensitivity import vary
from mpi_graphs.studies.trials import Row, methods_of

_MOST_MESSAGES_ON_A_BOARD = 500_000
#: A range takes some 40 more runs, which is long where each is emulated in full.
_MOST_MESSAGES_FOR_RANGES = 100_000
_CLEARLY_LESS = 0.95


def best_row(
    job: Job,
    reference: Result,
    machine: Platform,
    pins: Pins,
    figure: str,
    ranges: bool | None,
    advance: Callable[[int], None],
) -> Row:
    """The set-up with the least `figure`. Raises `InputError` if none can run the job. Collective."""
    if machine.kind not in methods_of(job.problem):
        raise InputError(f"this kind of machine does not run {job.problem}")
    pricer, refusals = _Pricer(job, reference, advance), []
    for setups in setups_of(job, machine, pins):
        rows = pricer.rows([(machine, setup) for setup in setups])
        if sound := [(row, setup) for row, setup in zip(rows, setups, strict=True) if not row["problem"]]:
            break
        refusals.append(rows[-1]["problem"])
    else:
        raise InputError("; and ".join(dict.fromkeys(refusals)))

    # A machine may lack a clock rate, or a power.
    order = [name for name in (figure, *FIGURES) if sound[0][0][name] is not None]
    row, setup = min(sound, key=lambda each: [each[0][name] for name in order])
    notes = [*row.pop("notes"), *_of_our_design(machine, setup)]
    notes += [f"its faster methods cannot run this job: {refusal}" for refusal in refusals]
    if failed := [each["problem"] for each in rows if each["problem"]]:
        notes.append(f"{counted(len(failed), 'set-up')} could not run, as for: {failed[-1]}")
    notes += _with_loading(sound, row, order[0])
    is_emulated = KINDS[machine.kind].vertex_engine and not is_estimated(machine, setup)
    if machine.ranges and ranges is None and is_emulated and job.least_messages > _MOST_MESSAGES_FOR_RANGES:
        notes.append(Message("it has no range, since that takes long on a graph of this size; {ranges=True} finds it"))
    elif machine.ranges and ranges is not False:
        spans = vary(machine, lambda variants: pricer.rows([(each, setup) for each in variants])).spans
        row |= {f"{name}_{end}": span[end] for name, span in spans.items() for end in ("low", "high")}

    del row["problem"]
    row |= {
        "timing": "modelled",
        "how": as_flags(setup) or next(iter(methods_of(job.problem)[machine.kind])),
        "tried": len(sound),
        "notes": "; ".join(notes),
    }
    return row | {"differs": row["difference"] > ALLOWED[job.problem]}


def _with_loading(priced: Sequence[tuple[Row, Setup]], chosen: Row, figure: str) -> list[str]:
    """A note, if counting the loading would make another set-up clearly the best."""

    def whole(row: Row) -> float:
        return row[figure] + (row[f"loading_{figure}"] or 0)

    row, setup = min(priced, key=lambda each: whole(each[0]))
    if whole(row) >= _CLEARLY_LESS * whole(chosen):
        return []
    theirs, ours = (quantity(whole(each), FIGURES[figure][1]) for each in (row, chosen))
    return [f"with loading, {as_flags(setup)} is best: {theirs} against {ours}"]


def _of_our_design(machine: Platform, setup: Setup) -> list[str]:
    if machine.kind != "spinnaker" or setup.get("method") == "mpi-pr":
        return []
    if setup.get("method") == "multicast":
        return [Message("multicast is our design; {method='mpi-pr'} pins the published method")]
    return ["vertex programs on SpiNNaker are our design"]


class _Pricer:
    """A row has the costs and the `difference` from native's answer, or else the `problem` that stopped it."""

    def __init__(self, job: Job, reference: Result, advance: Callable[[int], None]) -> None:
        self._job, self._reference, self._advance = job, reference, advance
        self._estimators: dict[str, tuple[Estimator, Row]] = {}

    def rows(self, runs: Sequence[tuple[Platform, Setup]]) -> list[Row]:
        """Collective."""
        if not all(is_estimated(*run) for run in runs):
            return [_or_problem(partial(self._run, *run)) for run in runs]
        try:
            for machine, setup in runs:
                self._prepare(machine, setup["method"])
        except InputError as error:
            return [{"problem": str(error)}] * len(runs)
        comm = self._job.graph.comm
        return shared_map(comm, lambda run: _or_problem(partial(self._estimate, *run)), runs, "estimating")

    def _run(self, machine: Platform, setup: Setup) -> Row:
        job = self._job
        if machine.kind == "spinnaker" and job.least_messages > _MOST_MESSAGES_ON_A_BOARD:
            raise CapacityError(
                Message(
                    "with over {:,} messages its vertex program takes long to emulate; run it by itself, with "
                    "{} {wire='none'}",
                    _MOST_MESSAGES_ON_A_BOARD,
                    option("platform", machine.name),
                )
            )
        result = job.run(machine, **setup, **KINDS[machine.kind].on_one_rank)
        self._advance(1)
        return _costs(result.ledger, _loading_phases(result)) | self._findings(result)

    def _prepare(self, machine: Platform, method: str) -> None:
        """An estimate has no answer. But these methods give the same one on any context, so one real run checks all."""
        if method not in self._estimators:
            job = self._job
            findings = self._findings(
                job.run(machine, method=method, **({"wire": "bulk"} if method == "mpi-pr" else {}))
            )
            settings = Settings(**{name: each for name, each in job.options.items() if name in vars(Settings())})
            self._estimators[method] = Estimator(job.graph, machine, settings, method), findings

    def _estimate(self, machine: Platform, setup: Setup) -> Row:
        estimator, findings = self._estimators[setup["method"]]
        rings, cores = setup["rings"], setup["cores"]
        ledger, _, _ = estimator(machine, Context(machine, capacity(machine, rings, cores), rings, cores), {})
        self._advance(self._job.graph.comm.size)
        return _costs(ledger, ("load", "setup")) | findings  # `setup` hands the edges out

    def _findings(self, result: Result) -> Row:
        context, notes = result.summary["context"] or {}, list(result.notes)
        bounds = bounds_of(result.summary, result.platform.kind)
        if context.get("collectors"):
            notes.append(
                Message("it pays for extra vertices that collect the score of dead ends; {dangling='drop'} needs none")
            )
        if "joules_to_last_spike" in context:
            notes.append(f"stopping at the last spike would take {quantity(context['joules_to_last_spike'], 'J')}")
        known = {
            f"{name}_bound": bound for name, bound in bounds.items() if result.summary["modelled"][name] is not None
        }
        return {"difference": self._job.checked_difference(self._reference, result), "notes": notes, **known}


def _loading_phases(result: Result) -> tuple[str, ...]:
    """None where the model leaves loading out. A nanocomputer that streams reads the graph as it works."""
    return ("load",) if result.summary["modelled"]["phases"].get("load") else ()


def _costs(ledger: Ledger, loading_phases: Sequence[str]) -> Row:
    overview, row = ledger.overview(), Row()
    for figure, phases in (("seconds", overview["phases"]), ("joules", overview["phase_joules"])):
        row[figure] = sum(each for name, each in phases.items() if name not in loading_phases) if phases else None
        row[f"loading_{figure}"] = sum(phases[name] for name in loading_phases) if phases and loading_phases else None
    return row


def _or_problem(price: Callable[[], Row]) -> Row:
    try:
        return price() | {"problem": ""}
    except InputError as error:
        return {"problem": str(error)}
