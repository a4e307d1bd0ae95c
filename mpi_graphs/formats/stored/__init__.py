"""The files that we store: graphs, labels, results, checkpoints, matrices, tables of figures and traces."""
