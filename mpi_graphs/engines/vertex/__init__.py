"""Vertex programs (Rafiev et al. 2022, section 3.2): five event handlers that run unchanged on every machine."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.engines.vertex.pins import checked_pins
from mpi_graphs.engines.vertex.program import Outcome, Program, VertexJob
from mpi_graphs.engines.vertex.records import lost_fractions
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue, named_function
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import Platform


def execute(
    definition: Any,
    graph: Graph,
    platform: Platform,
    weights: np.ndarray | None = None,
    given: Mapping[str, Any] | None = None,
    initial: Mapping[str, np.ndarray] | None = None,
    edge_pins: np.ndarray | None = None,
    **placement: PlacementValue,
) -> Outcome:
    """Run the program that a class or a module defines. `initial` sets fields of this rank's vertices. Collective."""
    given = given or {}
    with graph.comm.together():
        program = Program(definition)
        parameters = program.parameters(given)
        given_notes = lost_fractions(parameters[0], given)
        job = VertexJob(program, graph, weights, parameters, program.vertices(graph, initial or {}))
        job.edge_pins = checked_pins(edge_pins, program.pins, len(graph.targets))
        program.check_fields()
    engine = named_function(KINDS[platform.kind].vertex_engine or "", __name__)
    outcome: Outcome = engine(job, platform, **{name: each for name, each in placement.items() if each is not None})
    notes = [note for own in graph.comm.allgather(program.notes()) for note in own]
    if program.totals and platform.kind != "native":
        notes.append(f"totals that ride on the barrier are our design: the real {platform.name} has none")
    totals = {each.name: job.given[each.name].item() for each in program.totals}
    return outcome._replace(notes=list(dict.fromkeys([*given_notes, *outcome.notes, *notes])), totals=totals)
