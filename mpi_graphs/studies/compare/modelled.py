"""A modelled machine's row: its best set-up, what that costs without loading, and how far that can move."""

from collections.abc import Callable, Sequence
from functools import partial

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.problem import Method, Problem
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import Message
from mpi_graphs.report.words import FIGURES, bounds_of, counted, quantity
from mpi_graphs.studies.compare.setups import Pins, as_flags, setups_of
from mpi_graphs.studies.sensitivity import vary
from mpi_graphs.studies.trials import Price, Row, Setup, Trial

#: A range takes some 40 more runs, which is long where each is emulated in full.
_MOST_MESSAGES_FOR_RANGES = 100_000
_CLEARLY_LESS = 0.95


def best_row(
    trial: Trial,
    reference: Result,
    machine: Platform,
    pins: Pins,
    figure: str,
    ranges: bool | None,
    advance: Callable[[int], None],
) -> Row:
    """Return the row of the set-up with the least `figure`. Raises `InputError` if none can run the job. Collective."""
    problem = trial.problem
    if machine.kind not in problem.methods_by_kind:
        raise InputError(f"this kind of machine does not run {problem.name}")
    price, refusals = partial(_rows, trial, reference, advance), []
    for setups in setups_of(trial, machine, pins):
        rows = price([(machine, setup) for setup in setups])
        if sound := [(row, setup) for row, setup in zip(rows, setups, strict=True) if not row["problem"]]:
            break
        refusals.append(rows[-1]["problem"])
    else:
        raise InputError("; and ".join(dict.fromkeys(refusals)))

    # A machine may lack a clock rate, or a power.
    order = [name for name in (figure, *FIGURES) if sound[0][0][name] is not None]
    row, setup = min(sound, key=lambda each: [each[0][name] for name in order])
    method = trial.method(machine, setup)
    notes = [*row.pop("notes"), *_of_our_design(problem, method, machine)]
    notes += [f"its faster methods cannot run this job: {refusal}" for refusal in refusals]
    if failed := [each["problem"] for each in rows if each["problem"]]:
        notes.append(f"{counted(len(failed), 'set-up')} could not run, as for: {failed[-1]}")
    notes += _with_loading(sound, row, order[0])
    is_emulated = KINDS[machine.kind].vertex_engine and not method.estimator
    if machine.ranges and ranges is None and is_emulated and trial.least_messages > _MOST_MESSAGES_FOR_RANGES:
        notes.append(Message("it has no range, since that takes long on a graph of this size; {ranges=True} finds it"))
    elif machine.ranges and ranges is not False:
        spans = vary(machine, lambda variants: price([(each, setup) for each in variants])).spans
        row |= {f"{name}_{end}": span[end] for name, span in spans.items() for end in ("low", "high")}

    del row["problem"]
    row |= {
        "timing": "modelled",
        "how": as_flags(setup) or next(iter(problem.methods_by_kind[machine.kind])),
        "tried": len(sound),
        "notes": "; ".join(notes),
    }
    return row | {"differs": row["difference"] > problem.agreement.allowed}


def _with_loading(priced: Sequence[tuple[Row, Setup]], chosen: Row, figure: str) -> list[str]:
    """Return a note if counting the loading would make another set-up clearly the best."""

    def whole(row: Row) -> float:
        return row[figure] + (row[f"loading_{figure}"] or 0)

    row, setup = min(priced, key=lambda each: whole(each[0]))
    if whole(row) >= _CLEARLY_LESS * whole(chosen):
        return []
    theirs, ours = (quantity(whole(each), FIGURES[figure][1]) for each in (row, chosen))
    return [f"with loading, {as_flags(setup)} is best: {theirs} against {ours}"]


def _of_our_design(problem: Problem, method: Method, machine: Platform) -> list[str]:
    if machine.kind == "spinnaker" and problem.vertex_programs and not method.estimator:
        return ["vertex programs on SpiNNaker are our design"]
    return [method.remark] if method.remark else []


def _rows(
    trial: Trial, reference: Result, advance: Callable[[int], None], runs: Sequence[tuple[Platform, Setup]]
) -> list[Row]:
    """Give each run its costs and its `difference` from native's answer, or else the `problem` that stopped it."""
    comm = trial.graph.comm

    def emulated(machine: Platform, setup: Setup) -> Row:
        price = trial.price(machine, setup)
        advance(1)
        return _costs(price) | _findings(trial, reference, price.result or trial.sample_run(machine, setup))

    def estimated(machine: Platform, setup: Setup) -> Row:
        advance(comm.size)
        price, found = trial.price(machine, setup), findings[setup.get("method")]
        return _costs(price) | found | {"notes": list(dict.fromkeys(found["notes"] + price.notes))}

    if not all(trial.method(*run).estimator for run in runs):
        return [_or_problem(partial(emulated, *run)) for run in runs]
    try:
        by_method = {setup.get("method"): (machine, setup) for machine, setup in runs}
        findings = {name: _findings(trial, reference, trial.sample_run(*run)) for name, run in by_method.items()}
    except InputError as error:
        return [{"problem": str(error)}] * len(runs)
    return shared_map(comm, lambda run: _or_problem(partial(estimated, *run)), runs, "estimating")


def _findings(trial: Trial, reference: Result, result: Result) -> Row:
    agreement, context = trial.problem.agreement, result.summary["context"] or {}
    notes = [*result.notes, *agreement.remarks(result)]
    if "joules_to_last_spike" in context:
        notes.append(f"stopping at the last spike would take {quantity(context['joules_to_last_spike'], 'J')}")
    bounds = bounds_of(result.summary, result.platform.kind)
    known = {f"{name}_bound": bound for name, bound in bounds.items() if result.summary["modelled"][name] is not None}
    difference = agreement.checked_difference(reference, result)
    notes += [agreement.excuse] if agreement.excuse and difference > agreement.allowed else []
    return {"difference": difference, "notes": notes, **known}


def _costs(price: Price) -> Row:
    solving = {figure: price.modelled[f"solve_{figure}"] for figure in FIGURES}
    return solving | {f"loading_{figure}": price.modelled[f"loading_{figure}"] for figure in FIGURES}


def _or_problem(price: Callable[[], Row]) -> Row:
    try:
        return price() | {"problem": ""}
    except InputError as error:
        return {"problem": str(error)}
