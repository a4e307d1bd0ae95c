"""Communicators over real MPI ranks: the plain one, and those that emulate a machine."""
