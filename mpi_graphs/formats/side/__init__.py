"""Side files, which name some vertices of a graph that is already loaded."""
