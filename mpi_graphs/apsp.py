"""`python -m mpi_graphs.apsp ...`"""

import sys

from mpi_graphs.cli import main

if __name__ == "__main__":
    sys.exit(main(["apsp", *sys.argv[1:]]))
