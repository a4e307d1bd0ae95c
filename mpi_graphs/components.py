"""`python -m mpi_graphs.components ...`"""

import sys

from mpi_graphs.cli import main

if __name__ == "__main__":
    sys.exit(main(["components", *sys.argv[1:]]))
