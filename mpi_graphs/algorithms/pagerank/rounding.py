"""How far a method's arithmetic can take PageRank from the exact answer, in L1 norm."""

import numpy as np

from mpi_graphs.algorithms.pagerank.instance import PageRankInstance
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point
from mpi_graphs.algorithms.run import Run
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message

#: An emulated machine sums in single precision. On native only the values, or the messages too, are that narrow.
NARROW_SUMS, NARROW_MESSAGES = "float32 sums", "float32 messages"
SPIKING = "fixed 0.32"
EPSILON = float(np.finfo(np.float32).eps)
_WORTH_A_NOTE = 1e-3
#: A run that has stalled may leave this many steps' rounding that further passes would have removed.
FLOOR_ROOM = 16


def floor(instance: PageRankInstance, arithmetic: str) -> float:
    """Return the largest residual at which a pass that gains nothing ends the run.

    With a damping factor near 1 a pass gains so little that rounding hides it, long before the answer is near.
    """
    if arithmetic == "float64":
        return 0.0
    return max(EPSILON, FLOOR_ROOM * usual_per_step(instance, arithmetic) * (1 - instance.settings.damping))


def check(instance: PageRankInstance, run: Run) -> None:
    """Refuse scores that are not finite, and add the facts and notes on what rounding has cost. Collective."""
    comm, arithmetic = instance.graph.comm, run.facts["arithmetic"]
    if comm.any(not all(np.isfinite(parallel.greatest(each, 0)) for each in run.columns.values())):
        raise MpiGraphsError(
            Message("{} overflowed, and the scores are not finite; use {method='power'} on native", arithmetic)
        )
    per_step, cause = usual_per_step(instance, arithmetic), None
    if arithmetic == NARROW_SUMS:
        in_degrees = _in_degrees(instance)
        # Each addition loses at most half a unit in the last place of the sum.
        per_step = EPSILON * (8 + max(comm.sum(in_degrees @ column) for column in run.columns.values()) / 2)
        cause = f"a vertex here adds up as many as {comm.max(int(in_degrees.max(initial=0))):,} shares in 32 bits"
    elif arithmetic.startswith("fixed"):
        cause = "each share is rounded to 32-bit fixed point"
    if has_stalled(instance, run) and arithmetic != SPIKING:  # which never looks at its residual
        _note_stall(instance, run, per_step)
    if cause is None:
        return
    damping, steps = instance.settings.damping, run.facts["iterations"]
    bound = min(per_step * (steps if damping == 1 else (1 - damping**steps) / (1 - damping)), 2.0)
    run.facts["rounding_bound"] = bound
    if bound > _WORTH_A_NOTE:
        run.notes.append(f"as on the machine, {cause}, which may put the scores off by up to {bound:.1g} in L1 norm")


def has_stalled(instance: PageRankInstance, run: Run) -> bool:
    """Return whether the run ended short of its tolerance. A machine compares the two in single precision."""
    return instance.settings.may_stall and run.facts["residual"] > instance.settings.target * (1 + 1e-5)


def _note_stall(instance: PageRankInstance, run: Run, per_step: float) -> None:
    damping, residual = instance.settings.damping, run.facts["residual"]
    run.facts["error_bound"] = bound = min((damping * residual + per_step) / (1 - damping), 2.0)
    run.notes.append(
        f"stopped at a change of {residual:.2g} an iteration, since rounding keeps it from falling further; "
        f"the scores are within {bound:.2g} of the exact ones in L1 norm"
    )


def usual_per_step(instance: PageRankInstance, arithmetic: str) -> float:
    graph = instance.graph
    if arithmetic == "fixed32":  # half a unit for each edge's share, two halves for each vertex, and the damping's
        return (graph.edge_count / 2 + graph.vertex_count + 2) / fixed_point.ONE
    if arithmetic == SPIKING:  # shares are cut off, and lose two more bits; scaling to a sum of 1 magnifies that
        scaling = 1 / max(1 - instance.settings.damping, 1e-3) if instance.spreads() else 1
        return (4 * graph.edge_count + 2 * graph.vertex_count + 2) / 2**32 * scaling
    if arithmetic == NARROW_SUMS:  # a sum's error grows with the root of its length, which the edges bound
        return (8 + graph.edge_count**0.5) * EPSILON
    if arithmetic == NARROW_MESSAGES:  # a share, and the dead ends' total at each level of the collectors
        return 16 * EPSILON
    return 4 * float(np.finfo(arithmetic).eps) + (graph.edge_count + graph.vertex_count) * 2.0**-52


def _in_degrees(instance: PageRankInstance) -> np.ndarray:
    graph = instance.graph
    if not graph.is_streamed:
        return graph.in_degrees()
    counts = np.zeros(graph.vertex_count, np.int64)
    for _, targets, _ in graph.edge_chunks():
        np.add.at(counts, targets, 1)
    graph.comm.sum_in_parts(counts, graph.bounds)
    return counts[graph.first_id : graph.first_id + graph.own_count]
