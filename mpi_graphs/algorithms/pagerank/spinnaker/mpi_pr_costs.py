"""What MPI-PR keeps in a core's memory, and the instructions and accesses that its steps take there.

The counts are those of `scripts/loops/mpi_pr.c`, from `scripts/count_instructions.py`. Stalls are among `alu`.
"""

from dataclasses import dataclass

from mpi_graphs.hardware.spinnaker.costs import Work

ID_BYTES, WORD_BYTES = 2, 4
#: Steps P and A, which hand the edges out.
LOADING_PHASES = ("load", "setup")


@dataclass(frozen=True)
class Share:
    """The sizes of the graph, and of one worker's part of it."""

    vertex_count: int
    edge_count: int
    k: int
    in_links: int

    def array_bytes(self) -> dict[str, int]:
        """Size the arrays in allocation order. The paper's rank array gets what DTCM the others leave (section 4.1)."""
        return {
            "edges": 2 * ID_BYTES * self.edge_count,
            "vertices": 3 * WORD_BYTES * self.k,  # rank, out-degree, and where its in-links end
            "in_links": ID_BYTES * self.in_links,
            "rank_array": WORD_BYTES * self.vertex_count,
        }

    def preprocess(self) -> Work:
        """Count preprocessing's work. The paper's worker scans all edges for each of its vertices (section 3.1)."""
        visits = self.k * self.edge_count
        accesses = {"edges": 2 * visits, "vertices": 3 * self.k, "in_links": self.in_links}
        return Work(alu=8 * visits + self.in_links + 2 * self.k, branches=visits + self.k, accesses=accesses)

    def divide_ranks(self) -> Work:
        k = self.k
        return Work(alu=8 * k, branches=2 * k, divides=k, accesses={"vertices": 2 * k, "rank_array": k})

    def update_ranks(self, tests_convergence: bool, spreads: bool) -> Work:
        k, links = self.k, self.in_links
        return Work(
            alu=5 * links + (15 + 3 * tests_convergence) * k,
            branches=max(links, k),
            multiplies=k + spreads,
            divides=int(spreads),
            accesses={"in_links": links, "rank_array": links, "vertices": (2 + tests_convergence) * k},
        )

    def sum_dangling(self) -> Work:
        return Work(alu=5 * self.k, branches=self.k, accesses={"vertices": 2 * self.k})


def add_up(workers: int) -> Work:
    return Work(alu=4 * workers, branches=workers)
