"""`python -m mpi_graphs.pagerank ...`"""

import sys

from mpi_graphs.cli import main

if __name__ == "__main__":
    sys.exit(main(["pagerank", *sys.argv[1:]]))
