"""Graph readers and writers, and result files."""
