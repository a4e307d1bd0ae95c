"""MPI-PR's ledger for any context, in one process: the steps of `mpi_pr.py`, with their costs and no data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.pagerank.spinnaker import mpi_pr_costs
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import MASTER, slice_sizes
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_costs import WORD_BYTES, Share
from mpi_graphs.algorithms.pagerank.spinnaker.multicast_costs import MulticastPlan
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S, Work
from mpi_graphs.hardware.spinnaker.replay import Replay

_SUMS_BYTES = 2 * WORD_BYTES


class Workload(NamedTuple):
    """All that the costs depend on."""

    vertex_count: int
    #: Rows of (source, destination).
    edges: np.ndarray
    iterations: int
    spreads: bool = False
    tests_convergence: bool = False


def estimate(
    workload: Workload, platform: Platform, context: Context, pins: Mapping[str, str], multicast: bool = False
) -> tuple[Ledger, dict[str, Any], list[str]]:
    """Return the ledger; facts, such as the loop's seconds that went into trading ranks; and notes."""
    vertex_count, edges, iterations, spreads, tests_convergence = workload
    sizes, replay = slice_sizes(vertex_count, context.size), Replay(platform, context)
    in_links = np.diff(offsets_for(np.bincount(edges[:, 1], minlength=vertex_count))[offsets_for(sizes)])
    shares = [Share(vertex_count, len(edges), *each) for each in zip(sizes.tolist(), in_links.tolist(), strict=True)]
    replay.place([share.array_bytes() for share in shares], pins)
    plan = MulticastPlan(replay, sizes, edges) if multicast else None
    edge_bytes = shares[MASTER].array_bytes()["edges"]

    dividing = replay.price([share.divide_ranks() for share in shares])
    updating = replay.price([share.update_ranks(tests_convergence, spreads) for share in shares])
    dangling = replay.price([share.sum_dangling() if spreads else Work() for share in shares])
    adding = replay.price([mpi_pr_costs.add_up(context.size) if rank == MASTER else Work() for rank in replay.ranks])

    def sum_over_workers() -> None:
        replay.compute(dangling)
        replay.gather(MASTER, _SUMS_BYTES)
        replay.compute(adding)
        replay.broadcast(MASTER, _SUMS_BYTES, replay.tiers(_SUMS_BYTES))

    with replay.stage("load"):
        replay.load_from_host(edge_bytes, MASTER)
        replay.barrier()
    with replay.stage("setup"):
        replay.broadcast(MASTER, edge_bytes, replay.tiers("edges"))
        replay.compute(replay.price([share.preprocess() for share in shares]))
    if spreads:
        sum_over_workers()
    for _ in replay.repeat(iterations):
        replay.compute(dividing)
        began = replay.board.clock.max()
        if plan:
            plan.exchange()
        else:
            replay.allgather((WORD_BYTES * sizes).tolist(), replay.tiers("rank_array"))
        trading = int(replay.board.clock.max() - began)
        replay.compute(updating)
        if spreads or tests_convergence:
            sum_over_workers()
    facts = {"exchange_seconds": trading * iterations / PS_PER_S}
    if plan:
        return plan.with_traffic(replay.ledger(), iterations), facts | plan.facts, list(plan.notes)
    return replay.ledger(), facts, []
