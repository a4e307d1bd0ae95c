"""The documented way to a result file."""

from mpi_graphs.formats.stored.results import StoredResult, read_result

__all__ = ["StoredResult", "read_result"]
