"""Where a table's rows begin in a text, and what they look like."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.formats.options import NO_COMMENTS
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.direction import Direction
from mpi_graphs.formats.text import fields
from mpi_graphs.formats.text.fields import Syntax

_MISSING_WORDS = np.array([int.from_bytes(word.encode()) for word in vocabulary.MISSING], np.int64)


class Layout(NamedTuple):
    """How a table's rows are to be parsed. Columns count from 0. As a delimiter, a space stands for any blanks."""

    start: int
    delimiter: str
    fields: int
    id_columns: tuple[int, ...]
    value_column: int | None = None
    decimal_mark: str = "."
    text_ids: bool = False
    #: For formats that number their vertices: the lowest and the highest id, and any letter that begins each row.
    id_range: tuple[int, int] | None = None
    tag: str = ""
    #: Whether the other mark can be taken to stand between thousands.
    is_mark_sure: bool = False
    #: Where rows may end early, and a value that is left out is 1: the fields that each must have.
    least_fields: int | None = None
    #: The fields up to the last that had anything in it, in the sample, if those after it have no names either.
    filled_fields: int | None = None
    #: Whether rows may go on beyond `fields`, as they may once the user has named the columns.
    may_be_longer: bool = False
    #: If the last field is a dictionary of attributes; and the keys of the value and the direction, if they are in it.
    has_dictionary: bool = False
    value_key: str | None = None
    direction_key: str | None = None
    #: The keys that the first rows had. None if the user has chosen the columns, and needs no word of others.
    known_keys: tuple[str, ...] | None = None
    direction: Direction | None = None
    #: The header's line, which is skipped wherever it comes again.
    header: str = ""
    #: None, unless the user or the file has settled it.
    quoting: bool | None = None
    quotes_span_lines: bool = False
    #: The user's own mark of comments; or else whether a row may begin with # or %.
    comment: str | None = None
    marks_may_be_labels: bool = False
    missing_ids: str | None = "keep"

    def syntax(self) -> Syntax:
        ids, by_blanks = len(self.id_columns), self.delimiter == " "
        guessed = fields.AMONG_NAMES if self.marks_may_be_labels else fields.AMONG_NUMBERS
        return Syntax(
            delimiter=ord(self.delimiter),
            least_fields=self.least_fields or (self.fields if by_blanks else ids),
            fields=self.fields,
            ids=ids,
            filled_fields=self.filled_fields or self.fields,
            may_be_longer=self.may_be_longer,
            quoting=self.quoting is not False,
            quotes_span_lines=self.quotes_span_lines,
            braces=by_blanks or self.has_dictionary,
            comments=guessed if self.comment is None else fields.BY_MARK,
            mark=as_bytes("" if self.comment in (None, NO_COMMENTS) else self.comment or ""),
            header=as_bytes(self.header),
            missing={None: fields.TALLY, "skip": fields.SKIP, "keep": fields.KEEP}[self.missing_ids],
            missing_words=_MISSING_WORDS,
        )


def as_bytes(text: str) -> np.ndarray:
    return np.array(list(text.encode(errors="replace")), np.uint8)
