"""What a streamed run costs on a nanocomputer."""

from mpi_graphs.algorithms.run import Run
from mpi_graphs.engines.stream import remote_share
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware import nanocomputer
from mpi_graphs.hardware.platform import Platform


def check_vectors(graph: Graph, platform: Platform, bytes_per_vertex: int) -> None:
    if platform.kind == "nanocomputer":
        nanocomputer.check_fits(platform, graph.vertex_count, bytes_per_vertex)


def charge(run: Run, graph: Graph, platform: Platform, entry_bytes: int, vectors: int) -> Run:
    """Give a streamed run its ledger on a nanocomputer. On native there is nothing to charge."""
    if platform.kind == "nanocomputer":
        share = remote_share(graph, platform["remote_distance_bytes"] / entry_bytes)
        job = nanocomputer.StreamingJob(graph.vertex_count, graph.edge_count, share, entry_bytes * vectors)
        run.ledger, run.context = nanocomputer.build_ledger(platform, job, run.facts["iterations"], graph.comm.size)
        run.context["is_lower_bound"] = run.context["resident"] and not nanocomputer.computing_seconds(platform, job)
        if run.context["is_lower_bound"]:
            run.notes.append("the graph fits its memory, and the model charges nothing for computing: a lower bound")
    return run
