"""Vertex programs (Rafiev et al. 2022, section 3.2): five event handlers that run unchanged on every machine."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.engines.vertex.pins import checked_pins
from mpi_graphs.engines.vertex.program import Outcome, Program, VertexJob
from mpi_graphs.engines.vertex.records import lost_fractions
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue, named_function
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import Message, option

#: By kind of machine.
ENGINES = {name: kind.vertex_engine for name, kind in KINDS.items() if kind.vertex_engine}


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
    """Run the program that a class or a module defines. `initial` sets fields of this rank's vertices.
    Collective."""
    options = _checked_placement(platform, placement)
    given = given or {}
    with graph.comm.together():
        program = Program(definition)
        parameters = program.parameters(given)
        given_notes = lost_fractions(parameters[0], given)
        job = VertexJob(program, graph, weights, parameters, program.vertices(graph, initial or {}))
        job.edge_pins = checked_pins(edge_pins, program.pins, len(graph.targets))
        program.check_fields()
    engine = named_function(ENGINES[platform.kind], __name__)
    outcome: Outcome = engine(job, platform, **options)
    notes = [note for own in graph.comm.allgather(program.notes()) for note in own]
    return outcome._replace(notes=list(dict.fromkeys([*given_notes, *outcome.notes, *notes])))


def _checked_placement(platform: Platform, options: Mapping[str, PlacementValue]) -> dict[str, Any]:
    """Those that were given, which must be this kind of machine's."""
    if platform.kind not in ENGINES:
        raise InputError(f"vertex programs do not run on {platform.name}; they need one of kind {', '.join(ENGINES)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in KINDS[platform.kind].options:
            raise InputError(Message("{} does not apply to a vertex program on {}", option(name), platform.name))
    KINDS[platform.kind].check_options(platform, given)
    return given
