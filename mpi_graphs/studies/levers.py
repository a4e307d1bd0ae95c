"""What would change a run's cost: halving or doubling each of the platform's values, and other set-ups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mpi_graphs import progress
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kinds import EMULATION_OPTIONS, KINDS, SIZES
from mpi_graphs.hardware.platform import Platform, load_platform
from mpi_graphs.report.words import FIGURES
from mpi_graphs.studies.compare.setups import as_flags, open_choices
from mpi_graphs.studies.trials import Price, Row, Setup, Trial

CHANGES = {"half": 0.5, "double": 2}


class Levers:
    """Prices variants of one job. `context` is that of its run. Its methods are collective."""

    def __init__(
        self, problem: Problem, graph: Graph, machine: Platform, options: Mapping[str, Any], context: Mapping[str, Any]
    ) -> None:
        self._problem, self._graph, self._machine, self._context = problem, graph, machine, context
        self._place = {name: options[name] for name in (*SIZES, "workers") if name in options}
        self._options = {name: each for name, each in options.items() if name not in (*SIZES, *EMULATION_OPTIONS)}
        (self.base,) = self._priced(self._options, [({}, self._place)])
        if self.base["problem"]:
            raise InputError(self.base["problem"])
        #: A machine may lack a clock rate.
        self.figure = "joules" if self.base["seconds"] is None else "seconds"

    def of_values(self) -> list[Row]:
        """Return a row for each of the platform's values but those that are 0, the most helpful first."""
        machine, kind = self._machine, KINDS[self._machine.kind]
        keys = [key for key in machine.entries if machine[key]]
        tried = [
            {key: _scaled(machine[key], factor, kind.keys[key].whole)} for key in keys for factor in CHANGES.values()
        ]
        priced = iter(self._priced(self._options, [(each, self._place) for each in tried]))
        rows = []
        for key in keys:
            runs = {change: next(priced) for change in CHANGES}
            best = max(runs, key=lambda change: self._saving(runs[change]) or 0)
            saving = max(self._saving(runs[best]) or 0, 0)
            rows.append(
                {"key": key, "value": machine[key], "best": best if saving else None, "saving": saving}
                | {f"{figure}_at_{change}": run[figure] for figure in FIGURES for change, run in runs.items()}
                | {"free_of": next((price for price, among in kind.unpriced.items() if key in among), "")}
                | {
                    "problem": "; ".join(
                        f"at {change}: {run['problem']}" for change, run in runs.items() if run["problem"]
                    )
                }
            )
        return sorted(rows, key=lambda row: -row["saving"])

    def of_setups(self, mode: str | None) -> list[Row]:
        """Return a row for each other method, mode and mapping, and for the nearest sizes; the most helpful first."""
        rows = []
        for name, value in self._other_choices(mode):
            if name in SIZES:
                place = {size: self._context[size] for size in SIZES if size in self._context} | {name: value}
                options = self._options
            else:
                place, options = self._place, self._options | {name: value}
            (run,) = self._priced(options, [({}, place)])
            rows.append({"change": as_flags({name: value}), "saving": self._saving(run), **run})
        return sorted(rows, key=lambda row: (row["saving"] is None, -(row["saving"] or 0)))

    def _other_choices(self, mode: str | None) -> Iterator[tuple[str, Any]]:
        method = Trial(self._problem, self._graph, self._options).method(self._machine)
        now = {"mode": mode, **self._context, **{name: each for name, each in self._options.items() if name != "mode"}}
        for name, values in open_choices(self._problem, self._machine).items():
            if name in SIZES:
                nearest = {now[name] // 2, min(max(2 * now[name], 1), values[-1])} if name in now else set()
                values = sorted(nearest & {*values})
            elif name not in ("method", "mode", *method.takes):
                continue
            yield from ((name, value) for value in values if value != now.get(name))

    def _saving(self, run: Row) -> float | None:
        return (
            None if run["problem"] else 1 - run[self.figure] / self.base[self.figure] if self.base[self.figure] else 0
        )

    def _priced(self, options: Mapping[str, Any], variants: Sequence[tuple[Mapping[str, Any], Setup]]) -> list[Row]:
        """Price each pair of changed values and a place. The ranks share them, if each can run the job alone."""
        together = Trial(self._problem, self._graph, options)
        try:
            alone = None if self._graph.is_streamed else together.for_each_rank(self._machine)
        except InputError:
            alone = None

        def costs(price: Callable[[Platform, Setup], Price], values: Mapping[str, Any], place: Setup) -> Row:
            try:
                found = price(load_platform(self._machine, values), place)
                if lost := found.ledger.totals.get("packets_lost"):
                    raise InputError(f"{lost:,} packets lost")
            except MpiGraphsError as error:
                return {"seconds": None, "solve_seconds": None, "joules": None, "problem": str(error)}
            return {name: found.modelled[name] for name in ("seconds", "solve_seconds", "joules")} | {"problem": ""}

        if alone:
            return shared_map(self._graph.comm, lambda each: costs(alone.price, *each), variants, "pricing")
        with progress.hidden():
            return [costs(together.emulate, *each) for each in variants]


def _scaled(value: float, factor: float, is_whole: bool) -> float:
    return round(value * factor) if is_whole else value * factor
