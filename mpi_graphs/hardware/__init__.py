"""Platform files, the topology, memory and costs that follow from them, and the ledger. No MPI, no graphs."""
