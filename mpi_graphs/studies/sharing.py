"""Sharing independent runs among the ranks."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator, communicator

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def alone() -> Communicator:
    from mpi4py import MPI

    return communicator(MPI.COMM_SELF)


def shared_map(comm: Communicator, work: Callable[[Item], Answer], items: Sequence[Item], what: str) -> list[Answer]:
    """Each rank does every n-th item on its own. All ranks get all answers, in order."""
    own, answers = items[comm.rank :: comm.size], []
    with comm.together(), progress.track(what, len(own)) as advance:
        for item in own:
            with progress.hidden():
                answers.append(work(item))
            advance(1)
    parts = comm.allgather(answers)
    return [parts[index % comm.size][index // comm.size] for index in range(len(items))]
