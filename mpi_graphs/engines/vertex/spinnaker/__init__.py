"""Vertex programs on the SpiNNaker board, through the SpinMPI shim. No published system does this: it is our design."""
