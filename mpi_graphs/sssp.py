"""`python -m mpi_graphs.sssp ...`"""

import sys

from mpi_graphs.cli import main

if __name__ == "__main__":
    sys.exit(main(["sssp", *sys.argv[1:]]))
