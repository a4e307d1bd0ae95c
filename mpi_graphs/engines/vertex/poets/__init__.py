"""Vertex programs on an emulated POETS cluster."""
