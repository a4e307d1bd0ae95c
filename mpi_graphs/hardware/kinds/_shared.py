"""The options that several kinds of machine have."""

from mpi_graphs.option import Option

MAPPING = Option(
    "choice",
    "deal a vertex program's vertices out in order of label (direct), or keep neighbours together (metis)",
    choices=("direct", "metis"),
    default="direct",
    needs={"metis": "pymetis"},
)
