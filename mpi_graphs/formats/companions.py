"""The files that are read along with a graph's own."""

from pathlib import Path

from mpi_graphs.formats.graphs.graphalytics import companion
from mpi_graphs.formats.plumbing.locate import files_named
from mpi_graphs.formats.registry import by_suffix
from mpi_graphs.formats.stored.label_file import beside


def files_of(graph: str) -> list[Path]:
    """Return every file that reading this graph may use, so that none is overwritten."""
    files = files_named(graph)
    halves = [companion(path, suffix) for path in files if by_suffix(path) == "graphalytics" for suffix in (".v", ".e")]
    return [*files, *map(beside, files), *halves]
