"""`python -m mpi_graphs.neighborhood ...`"""

import sys

from mpi_graphs.cli import main

if __name__ == "__main__":
    sys.exit(main(["neighborhood", *sys.argv[1:]]))
