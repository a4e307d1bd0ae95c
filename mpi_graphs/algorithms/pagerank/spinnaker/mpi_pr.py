"""MPI-PR: the program that each SpiNNaker core runs (Forno et al. 2021, sections 3.1 and 3.2, and Figure 3).

    P  the host writes the edge list to worker 0, while the others wait at a barrier
    A  worker 0 broadcasts it, and each worker picks out the links of its own vertices
    B  the loop: each worker in turn broadcasts its ranks, divided by out-degree; then all apply Equation 1

"Rank" means a vertex's PageRank here, as in the paper. One thing is added to the paper's loop: a sum over all workers,
made only if the run spreads the rank of dangling vertices or tests for convergence.
"""

import numpy as np

from mpi_graphs.algorithms.pagerank.instance import Iteration
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point as fixed
from mpi_graphs.comm.spinmpi import SpinComm

MASTER = 0
VERTEX_ID = np.uint16


def slice_sizes(vertex_count: int, workers: int) -> np.ndarray:
    """Return each worker's number of vertices: k = vertices / workers, rounded up. The last may have fewer, or none."""
    k = -(-vertex_count // workers)
    return np.clip(vertex_count - k * np.arange(workers), 0, k)


class Worker:
    def __init__(self, comm: SpinComm, vertex_count: int, edge_count: int, damping: float, spreads: bool) -> None:
        self.comm, self.vertex_count = comm, vertex_count
        self.damping, self.spreads = fixed.from_float(damping), spreads
        self.sizes = slice_sizes(vertex_count, comm.size)
        self.first, self.k = int(self.sizes[: comm.rank].sum()), int(self.sizes[comm.rank])
        self.edges = np.empty((edge_count, 2), VERTEX_ID)
        self.ranks = np.full(self.k, fixed.divide(fixed.ONE, vertex_count), fixed.WORD)
        self.rank_array = np.zeros(vertex_count, fixed.WORD)  # PR(P) / C(P) for every vertex P
        self.change = self.dangling_mass = 0

    def receive_problem(self, edges_from_host: np.ndarray | None) -> None:
        """Take the edge list from the host, on the master, and wait for all workers (step P)."""
        if edges_from_host is not None:
            self.edges[:] = edges_from_host
        self.comm.Barrier()

    def configure(self) -> None:
        """Broadcast the edge list, and preprocess it (step A)."""
        self.comm.Bcast(self.edges, root=MASTER)
        self.preprocess()

    def loop(self, iteration: Iteration) -> None:
        """Iterate: divide, exchange and update the ranks (step B)."""
        if self.spreads:
            self.sum_over_workers()
        for _ in iteration:
            self.divide_ranks()
            self.exchange()
            self.update_ranks()
            if self.spreads or iteration.needs_residuals:
                self.sum_over_workers()
            iteration.record(fixed.to_float(self.change))

    @property
    def own_slice(self) -> np.ndarray:
        return self.rank_array[self.first : self.first + self.k]

    def preprocess(self) -> None:
        """For each own vertex, list the sources of its incoming links and count its outgoing ones."""
        sources, destinations = self.edges.T
        incoming = np.flatnonzero((destinations >= self.first) & (destinations < self.first + self.k))
        incoming = incoming[np.argsort(destinations[incoming], kind="stable")]
        self.in_links = sources[incoming]
        self.in_offsets = np.searchsorted(destinations[incoming], np.arange(self.first, self.first + self.k + 1))
        self.out_degrees = np.bincount(sources, minlength=self.vertex_count)[self.first : self.first + self.k]

    def divide_ranks(self) -> None:
        self.own_slice[:] = fixed.divide(self.ranks, np.maximum(self.out_degrees, 1))

    def exchange(self) -> None:
        self.comm.Allgatherv(self.own_slice, [self.rank_array, self.sizes])  # a Bcast by each worker in turn

    def update_ranks(self) -> None:
        """Apply Equation 1: PR(A) = (1 - d) / N + d * sum of PR(P) / C(P), over the pages P that link to A."""
        running_total = np.concatenate([[0], np.cumsum(self.rank_array[self.in_links], dtype=np.int64)])
        incoming = np.diff(running_total[self.in_offsets])
        jump = fixed.divide(
            fixed.ONE - self.damping + fixed.multiply(self.damping, self.dangling_mass), self.vertex_count
        )
        updated = fixed.saturated(jump + fixed.multiply(self.damping, incoming))
        self.change = int(np.abs(updated.astype(np.int64) - self.ranks).sum())
        self.ranks[:] = updated

    def sum_over_workers(self) -> None:
        """Sum the change and the dangling rank. SpinMPI has no reduction: the master gathers, adds and broadcasts."""
        dangling_mass = self.ranks[self.out_degrees == 0].sum(dtype=np.int64) if self.spreads else 0
        sums = fixed.saturated([self.change, dangling_mass])
        gathered = np.zeros((self.comm.size, 2), fixed.WORD) if self.comm.rank == MASTER else None
        self.comm.Gather(sums, gathered, root=MASTER)
        if gathered is not None:
            sums[:] = self.add_up(gathered)
        self.comm.Bcast(sums, root=MASTER)
        self.change, self.dangling_mass = sums.tolist()

    def add_up(self, gathered: np.ndarray) -> np.ndarray:
        return fixed.saturated(gathered.sum(axis=0, dtype=np.int64))
