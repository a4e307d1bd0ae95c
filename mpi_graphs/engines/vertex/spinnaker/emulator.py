"""The host's side: it lays the job out, loads the cores, runs them, and reads the vertices back."""

from collections.abc import Mapping

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.comm.spinmpi.unwired import UnwiredBoard
from mpi_graphs.engines.vertex.program import Outcome, VertexJob
from mpi_graphs.engines.vertex.spinnaker.layout import Layout
from mpi_graphs.engines.vertex.spinnaker.prices import Prices
from mpi_graphs.engines.vertex.spinnaker.worker import Worker
from mpi_graphs.errors import ProgramError
from mpi_graphs.hardware.platform import Platform

#: What `wire="auto"` takes a message to need.
_USUAL_MESSAGE_BYTES = 8


def run_on_board(
    job: VertexJob,
    platform: Platform,
    rings: int | None = None,
    cores: int | None = None,
    wire: str = "auto",
    pin: Mapping[str, str] | None = None,
) -> Outcome:
    graph, comm, stopwatch = job.graph, job.graph.comm, job.stopwatch
    with stopwatch("build"):
        board: SpinComm | UnwiredBoard
        if wire == UnwiredBoard.wire:
            board = UnwiredBoard(platform, comm, rings, cores)
        else:
            traffic = graph.edge_count * _USUAL_MESSAGE_BYTES
            board = SpinComm(platform, comm, rings=rings, cores=cores, wire=wire, expected_bytes=traffic)
        layout = Layout(job, board.players)
        prices = Prices(job, int(np.diff(layout.bounds).max()))
        board.place_each([prices.array_bytes(share, platform["chunk_bytes"]) for share in layout.shares], pin or {})
        places = zip(layout.parts, board.seats, board.mailboxes, strict=True)
        workers = [Worker(job, part, prices, seat, mailbox) for part, seat, mailbox in places]

    with stopwatch("solve"), progress.track("sending messages") as advance:
        for seat in board.seats:
            with seat.stage("load"):  # one link serves all the cores, and they start together
                seat.load_from_host(prices.loaded_bytes(graph.vertex_count, graph.edge_count))
        board.drive([worker.run(advance) for worker in workers])
    vertices = layout.brought_home()
    with comm.together():
        for worker in workers:
            if worker.failure:
                raise worker.failure
    with comm.together():
        _check_words(job, vertices)

    ledger = board.ledger()
    job.given["cycle"] = round(ledger.clock_seconds.max() * platform["clock_mhz"] * 1e6)
    context = board.describe() | {"message_bytes": prices.message_bytes, "software_floats": prices.has_floats}
    return Outcome(job.outputs(vertices), vertices["_visits"].copy(), stopwatch, ledger, {}, context, prices.notes)


def _check_words(job: VertexJob, vertices: np.ndarray) -> None:
    for name in sorted(job.program.word_fields & set(vertices.dtype.names or ())):
        values = vertices[name][vertices[name] != np.inf]
        unfit = values[(values != np.floor(values)) | (values < 0) | (values >= 2**32 - 1)]
        if len(unfit):
            problem = f"{name} is one of its WORD_FIELDS, and ends as {unfit[0]}, which no 32-bit word holds"
            raise ProgramError(f"the vertex program {job.program.name} failed: {problem}")
