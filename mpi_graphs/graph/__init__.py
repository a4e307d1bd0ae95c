"""The distributed graph: its labels, its partition, how it is built from edges, and generators."""
