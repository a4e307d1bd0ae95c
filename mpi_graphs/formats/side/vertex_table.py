"""A text with a label a line, each perhaps with a number."""

import re
from contextlib import suppress
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.columns.table import ColumnTable
from mpi_graphs.formats.limits import LONGEST_LABEL
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import first_bytes, open_input
from mpi_graphs.formats.stored.tables import LABEL_COLUMN
from mpi_graphs.formats.text.dialect import sniff
from mpi_graphs.formats.text.head import read_head
from mpi_graphs.formats.text.header import VERTEX_VALUES
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.table import Table, read_table

_LONGEST_HEADER = 1 << 16


def read_vertex_table(comm: Communicator, path: Path, options: ReadOptions) -> Table:
    """Read a label a line, each perhaps with a number. Collective."""
    head = comm.bcast(lambda: read_head(TextSource(path, options.encoding), options, VERTEX_VALUES.ids))
    dialect = comm.bcast(lambda: sniff(head, VERTEX_VALUES, options))
    table = read_table(comm, head.source, dialect.layout, dialect.above)
    table.notes[:0] = dialect.notes
    table.reading |= dialect.reading
    table.value_problem = dialect.value_problem or table.value_problem
    return table


def result_table(path: Path, options: ReadOptions) -> ColumnTable | None:
    """Read a text that begins as a result's does, by the strict rules of CSV. None for any other."""
    heading = re.match(
        rf"((?:vertex_)*{LABEL_COLUMN})([,\t])[^\r\n ]*\r?\n".encode(), first_bytes(path, _LONGEST_HEADER)
    )
    if not heading or (options.decimal == "comma" and b"pagerank" not in heading[0]):
        return None
    import pyarrow as pa
    from pyarrow import compute, csv

    names = heading[0].rstrip().decode(errors="replace").split(heading[2].decode())
    parsing = csv.ParseOptions(delimiter=heading[2].decode(), newlines_in_values=True)
    converting = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()))
    with open_input(path) as file, suppress(pa.ArrowException):
        table = csv.read_csv(
            file, csv.ReadOptions(use_threads=False, block_size=4 * LONGEST_LABEL), parsing, converting
        )
        columns = [table.column(0), *map(compute.utf8_trim_whitespace, table.columns[1:])]
        return ColumnTable(str(path), columns, table.column_names) if table.num_rows else None
    return None
