"""`python -m mpi_graphs COMMAND ...`. Under a problem's name, this file is `python -m mpi_graphs.PROBLEM ...` too."""

import sys

from mpi_graphs.cli import main

if __name__ == "__main__":
    name = __spec__.name.rpartition(".")[2] if __spec__ else "__main__"
    sys.exit(main(None if name == "__main__" else [name, *sys.argv[1:]]))
