"""Whether a table is an adjacency matrix, with or without labels along its sides, and not a list of edges."""

from collections.abc import Sequence
from typing import NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import Row, is_integer, is_numeric, number_in
from mpi_graphs.messages.message import Message, option

#: No list of edges is as wide as this and as long too, but by rare chance.
_TOO_WIDE_FOR_EDGES = 5
_SETTLE = Message("{format='matrix'} or {columns} settles it")


class Matrix(NamedTuple):
    """A matrix's layout. Entry (i, j) is an edge from i to j. A side with no labels has the other's, or 0, 1, ..."""

    column_labels: list[str] | None
    has_row_labels: bool
    #: The number of columns of numbers.
    width: int
    notes: list[str]


class Grid(NamedTuple):
    """A table's first rows, any header among them."""

    where: str
    rows: Sequence[Row]
    #: The number of all its rows, if that is known.
    height: int | None
    #: Whether the first row names the columns, if that is known.
    has_header: bool | None
    #: An array is a matrix more often than a text of the same shape is.
    is_array: bool = False


class _Block(NamedTuple):
    """One way to cut the labels off a grid."""

    header: Row | None
    row_labels: list[str] | None
    values: list[list[float]]
    height: int | None

    @property
    def width(self) -> int:
        return len(self.values[0])

    @property
    def is_square(self) -> bool:
        return self.width > len(self.values) if self.height is None else self.height == self.width

    def as_matrix(self, *notes: str) -> Matrix:
        return Matrix(self.header, self.row_labels is not None, self.width, list(notes))


def find_matrix(grid: Grid, options: ReadOptions) -> tuple[Matrix | None, list[str]]:
    """The matrix if the table is one; or else, perhaps, a note that it might be."""
    if options.shape == "matrix":
        return _as_told(grid), []
    if options.shape or options.columns or vocabulary.named_ends(grid.rows[0]):
        return None, []
    blocks = _blocks(grid)
    matrix = next(filter(None, (_labelled(grid, block) for block in blocks)), None)
    if matrix and options.weight and matrix.width > 3:
        raise InputError(
            Message("{}: it is a matrix, whose entries are the weights; drop {weights}, or see {columns}", grid.where)
        )
    if options.weight:
        return None, []
    if matrix:
        return matrix, []
    squares = [block for block in blocks if block.is_square and block.width > 1]
    for block in sorted(squares, key=_has_the_look, reverse=True):
        matrix, notes = _square(grid, block)
        if matrix or notes:
            return matrix, notes
    if stray := _stray_cell(grid):
        raise InputError(
            f"{grid.where}: it has the same labels along both sides, as a matrix has, but {quoted(stray)} is no "
            "number; " + Message("if it is a list of edges, name its columns with {columns}")
        )
    if any(_is_incidence(block) for block in blocks):
        raise InputError(
            f"{grid.where}: a wide block of mostly zeros is no list of edges. "
            + Message(
                "If it is a matrix with labels along both sides, give {format='matrix'}; if two of its columns "
                "are the ends of edges, name them with {columns}"
            )
        )
    return None, []


def _blocks(grid: Grid) -> list[_Block]:
    """Every cut that leaves nothing but numbers, the one with the fewest labels first."""
    headers: Sequence[bool] = (False, True) if grid.has_header is None else (grid.has_header,)
    blanks = sum(row.count("") for row in grid.rows)
    if grid.has_header is None and blanks == 1 and not grid.rows[0][0]:
        headers = (True,)  # only the corner is empty
    labellings = (False,) if grid.is_array and not grid.has_header else (False, True)
    cuts = (_cut(grid, has_header, has_row_labels) for has_header in headers for has_row_labels in labellings)
    return [block for block in cuts if block]


def _cut(grid: Grid, has_header: bool, has_row_labels: bool) -> _Block | None:
    top, left = int(has_header), int(has_row_labels)
    body = grid.rows[top:]
    width = max(map(len, body), default=0) - left
    if width < 1 or any(len(row) != left + width for row in body):
        return None
    header = grid.rows[0][-width:] if has_header else None
    row_labels = [row[0] for row in body] if has_row_labels else None
    if has_header and len(grid.rows[0]) not in (width, left + width):
        return None
    if any(labels is not None and len(set(labels) - {""}) != len(labels) for labels in (header, row_labels)):
        return None
    values = []
    for row in body:
        numbers = [entry_in(cell) for cell in row[left:]]
        if None in numbers:
            return None
        values.append([number or 0.0 for number in numbers])
    return _Block(header, row_labels, values, None if grid.height is None else grid.height - top)


def entry_in(cell: str) -> float | None:
    if cell in ("", "0", "False", "FALSE", "false") or cell in vocabulary.MISSING:
        return 0.0
    return 1.0 if cell in ("True", "TRUE", "true") else number_in(cell)


def _labelled(grid: Grid, block: _Block) -> Matrix | None:
    """Return the block as a matrix if the same labels stand along both sides."""
    if not block.header or not block.row_labels or block.width < 2:
        return None
    shared = set(block.header) & set(block.row_labels)
    corner = grid.rows[0][0] if len(grid.rows[0]) > block.width else ""
    are_numbers = all(map(is_numeric, block.header))
    if are_numbers and corner and not grid.has_header and (is_numeric(corner) or not block.is_square):
        return None  # the first row is as the others are
    if block.is_square and len(shared) == len(block.row_labels):
        is_a_frame_of_edges = vocabulary.are_placeholders(block.header) and block.width <= 3
        return None if is_a_frame_of_edges and not _has_the_look(block) else block.as_matrix()
    are_mostly_shared = 2 * len(shared) >= min(block.width, len(block.row_labels))
    if are_mostly_shared and not vocabulary.are_placeholders(block.header) and (block.width > 2 or not corner):
        return block.as_matrix(Message("it was taken as a matrix from the rows' labels to the columns'; {}", _SETTLE))
    return None


def _square(grid: Grid, block: _Block) -> tuple[Matrix | None, list[str]]:
    size, has_the_look = block.width, _has_the_look(block)
    what = f"a square block of {size} by {size} numbers"
    if _has_numbers_for_labels(grid, block) and not _has_a_matrix_pattern(block):
        return None, []
    if grid.is_array and (has_the_look or size > 3 or _has_fractional_ends(block)):
        notes = [] if has_the_look and size > 3 else [Message("it is {}, and was taken as a matrix; {}", what, _SETTLE)]
        return block.as_matrix(*notes), []
    if has_the_look and (size > 3 or _has_fractional_ends(block)):
        return block.as_matrix(Message("it is {}, and was taken as an adjacency matrix; {}", what, _SETTLE)), []
    if (has_the_look and size == 3) or size >= _TOO_WIDE_FOR_EDGES:
        raise InputError(
            Message(
                "{}: {} may be an adjacency matrix (give {format='matrix'}) or a list of edges (name its columns,"
                " as in {})",
                grid.where,
                what,
                option("columns", "1,2,3" if size == 3 else "1,2"),
            )
        )
    has_equal_sides = block.row_labels is not None and block.row_labels == block.header
    was_an_array = not any(is_integer(cell) for row in grid.rows for cell in row) and block.header is None
    if grid.is_array or has_equal_sides or (block.row_labels is None and (was_an_array or _is_odd_as_edges(block))):
        return None, [Message("its rows were taken as edges, but it is {}, as a matrix is; {}", what, _SETTLE)]
    return None, []


def _has_numbers_for_labels(grid: Grid, block: _Block) -> bool:
    """Whether the cut takes for labels what could as well be data. Counting from 0 or 1 is the usual way to label."""
    sides = [block.row_labels, None if grid.has_header else block.header]
    return any(side and any(map(is_numeric, side)) and not vocabulary.are_placeholders(side) for side in sides)


def _has_the_look(block: _Block) -> bool:
    """Tell whether the block has what is usual in an adjacency matrix, and next to unknown in a list of edges."""
    entries = [value for row in block.values for value in row]
    is_sparse = block.width > 3 and 2 * entries.count(0) > len(entries)
    has_fractions = _has_fractional_ends(block) and (0 in entries or (block.width > 2 and _is_symmetric(block)))
    is_telling = block.width > 2 or not (block.header or block.row_labels)
    return is_telling and (_has_a_matrix_pattern(block) or is_sparse or has_fractions)


def _has_a_matrix_pattern(block: _Block) -> bool:
    values, size = block.values, min(len(block.values), block.width)
    is_binary = {value for row in values for value in row} <= {0, 1}
    has_no_loops = not any(values[i][i] for i in range(size))
    return size >= 3 and (is_binary or has_no_loops or (size > 3 and _is_symmetric(block)))


def _is_symmetric(block: _Block) -> bool:
    values, size = block.values, min(len(block.values), block.width)
    return size > 1 and all(values[i][j] == values[j][i] for i in range(size) for j in range(i))


def _has_fractional_ends(block: _Block) -> bool:
    return any(not value.is_integer() for row in block.values for value in row[:2])


def _is_odd_as_edges(block: _Block) -> bool:
    """Tell whether the block is unlike a clean list of edges, and has zeros, a symmetry or nothing but ones besides."""
    ends = [tuple(row[:2]) for row in block.values]
    has_loop = any(len(set(pair)) == 1 for pair in ends)
    has_zero_weight = any(0 in row[2:] for row in block.values)
    is_odd = has_loop or has_zero_weight or len(set(ends)) < len(ends)
    entries = [value for row in block.values for value in row]
    has_zeros = entries.count(0) >= max(2, block.width**2 // 4)
    is_regular = has_zeros or _is_symmetric(block) or set(entries) <= {0, 1}
    skips_ids = block.width == 2 and entries[0] == entries[3] == 0 and max(entries) >= len(set(entries))
    return block.width > 1 and (_has_fractional_ends(block) or (is_odd and is_regular) or skips_ids)


def _stray_cell(grid: Grid) -> str | None:
    """Return the first cell that keeps a labelled matrix from being one."""
    header, body = set(grid.rows[0]), grid.rows[1:]
    shared = {row[0] for row in body if row[0] in header and not is_numeric(row[0])}
    cells = [cell for row in body for cell in row[1:]]
    strays = [cell for cell in cells if entry_in(cell) is None]
    is_a_matrix = len(shared) >= max(2, len(body) / 2) and 4 * len(strays) < len(cells) and header.isdisjoint(strays)
    return strays[0] if strays and is_a_matrix else None


def _is_incidence(block: _Block) -> bool:
    if block.width < _TOO_WIDE_FOR_EDGES or len(block.values) < 2:
        return False
    if block.row_labels and all(map(is_integer, block.row_labels)) and block.header is None:
        return False
    leading = [value for row in block.values for value in row[:2]]
    return set(leading) <= {0, 1} or 2 * leading.count(0) > len(leading) + len(block.values) / 2


def _as_told(grid: Grid) -> Matrix:
    blocks = _blocks(grid)
    for block in blocks:
        if block.header and block.row_labels and not is_numeric(grid.rows[0][0]):
            is_first_column_numbers = all(map(is_numeric, block.row_labels)) and block.height == block.width + 1
            if not (is_first_column_numbers and grid.rows[0][0]):
                return block.as_matrix()
    for block in blocks:
        if block.is_square:
            return block.as_matrix()
    raise InputError(
        f"{grid.where}: an adjacency matrix is a square block of numbers, or has distinct labels along both its sides"
    )
