"""The independent runs behind a paper's experiments, shared whole among the ranks."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs import __version__, progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import write_bytes
from mpi_graphs.hardware.platform import built_in_files
from mpi_graphs.kernels.code_digest import digest_of
from mpi_graphs.messages.message import Message


class Case(NamedTuple):
    """A call that one rank makes alone. Its answer is JSON. `size` need only rank the cases by their running time."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    size: float

    def __str__(self) -> str:
        return f"{self.function.__name__}{self.arguments}"


def run_cases(comm: Communicator, cases: Iterable[Case], folder: Path | None = None) -> dict[Case, Any]:
    """Run the cases, and give all ranks all answers. Each is kept in `folder` at once, and is not rerun. Collective."""
    distinct = list(dict.fromkeys(cases))
    kept = None if folder is None else _Kept(folder)
    answers = comm.bcast(lambda: kept.answers(distinct) if kept else {})
    left = [index for index in range(len(distinct)) if index not in answers]
    own = [left[i] for i in dealt([distinct[index].size for index in left], comm.size)[comm.rank]]
    fresh = {}
    with comm.together(), progress.track("emulating cases", len(own)) as advance, progress.hidden():
        for index in own:
            case = distinct[index]
            fresh[index] = case.function(*case.arguments)
            if kept:
                kept.add(case, fresh[index])
            advance(1)
    for part in comm.allgather(fresh):
        answers |= part
    return {case: answers[index] for index, case in enumerate(distinct)}


def dealt(sizes: Sequence[float], ranks: int) -> list[list[int]]:
    """Deal out the places in `sizes` to the ranks: the largest first, each to the rank that has the least so far."""
    hands, loads = [list[int]() for _ in range(ranks)], [0.0] * ranks
    for place in sorted(range(len(sizes)), key=lambda place: -sizes[place]):
        rank = loads.index(min(loads))
        hands[rank].append(place)
        loads[rank] += sizes[place]
    return hands


class _Kept:
    """Kept answers: a file a case, so no rank waits for another. Its name holds the release and platforms' values."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._model = digest_of(__version__, *(path.read_text() for path in built_in_files().values()))

    def answers(self, cases: Sequence[Case]) -> dict[int, Any]:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                Message("{checkpoint}: {} cannot be made a folder: {}", self._folder, error.strerror)
            ) from None
        return {index: self._read(case) for index, case in enumerate(cases) if self._path(case).exists()}

    def add(self, case: Case, answer: Any) -> None:
        write_bytes(self._path(case), [json.dumps({"case": str(case), "answer": answer}).encode()])

    def _read(self, case: Case) -> Any:
        try:
            return json.loads(self._path(case).read_bytes())["answer"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{self._path(case)}: not a readable case; delete it, and it will be run again") from None

    def _path(self, case: Case) -> Path:
        return self._folder / f"case-{digest_of(self._model, str(case))}.json"
