"""What an unmodified mpi4py program gets as `MPI.COMM_WORLD` on the emulated board."""
