"""Work that takes many runs: estimates, sweeps, comparisons, advice, and the papers' experiments."""
