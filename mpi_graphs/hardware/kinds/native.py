"""The ranks themselves."""

from mpi_graphs.hardware.kind import Kind

KIND = Kind(
    name="native",
    title="native",
    keys={},
    validation="measured on this host",
    vertex_engine=".native:run_freely",
    drawing=".machine:draw_ranks",
)
