"""Vertex programs (Rafiev et al. 2022, section 3.2): five event handlers that run unchanged on native and on POETS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.engines.vertex.program import Job, Outcome, Program
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform


def execute(
    definition: Any,
    graph: Graph,
    platform: Platform,
    weights: np.ndarray | None = None,
    given: Mapping[str, Any] | None = None,
    initial: Mapping[str, np.ndarray] | None = None,
    boxes: int | None = None,
    mapping: str | None = None,
) -> Outcome:
    """Run the program that a class or a module defines. `initial` sets fields of this rank's vertices. Collective."""
    with graph.comm.together():
        program = Program(definition)
        job = Job(program, graph, weights, program.parameters(given or {}), program.vertices(graph, initial or {}))
        program.check_fields()
    outcome = _run_on(platform, job, boxes, mapping)
    notes = [note for own in graph.comm.allgather(program.notes()) for note in own]
    return outcome._replace(notes=list(dict.fromkeys(notes)))


def _run_on(platform: Platform, job: Job, boxes: int | None, mapping: str | None) -> Outcome:
    if platform.kind == "poets":
        from mpi_graphs.engines.vertex.poets.emulator import emulate

        return emulate(job, platform, boxes, mapping or "direct")
    if platform.kind != "native":
        raise InputError(f"vertex programs run on native and on poets, not on {platform.name}")
    if boxes is not None or mapping is not None:
        raise InputError("--boxes and --mapping do not apply to native")
    from mpi_graphs.engines.vertex.native import run_freely

    return run_freely(job)
