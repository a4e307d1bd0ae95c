"""What a user can settle about how a graph is read."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from mpi_graphs.errors import InputError
from mpi_graphs.messages.message import Message, option, worded
from mpi_graphs.messages.suggestions import not_among

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
MISSING_IDS = ("skip", "keep")
COMBINES = ("min", "sum")
NO_COMMENTS = "none"

#: Each option that only some sources take, and what it is for.
PURPOSES = {
    "columns": "tables of edges",
    "weight": "tables of edges, and graphs with attributes",
    "label": "graphs whose vertices have attributes",
    "header": "tables in text or in a workbook",
    "delimiter": "tables in text",
    "quoting": "tables in text",
    "comment": "tables in text",
    "decimal": "numbers in text",
    "encoding": "text",
    "missing_ids": "tables of edges",
    "sheet": "workbooks",
    "spacing": "velocity models",
    "neighbors": "velocity models",
}
WEIGHTS_UNUSED = worded("--weight names", "`weights` asks for") + " the weights, and this run uses none"
#: The options that change the edges once they are read.
RESHAPING = ("undirected", "simple", "combine")
#: These hold for side files too, whatever the graph's own format.
FOR_SIDE_FILES = ("decimal", "encoding")


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a graph. None means that the reader finds out for itself."""

    weights: bool = True
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    #: For a velocity model.
    spacing: float | Sequence[float] | None = None
    neighbors: int | None = None
    #: The column or attribute that holds the weights, and the attribute that holds the labels.
    weight: str | None = None
    label: str | None = None
    quoting: bool | None = None
    comment: str | None = None
    missing_ids: str | None = None
    sheet: str | None = None
    #: "edges" or "matrix", if the user has said which a table is.
    shape: str | None = None
    #: Whether the user joins the edges both ways anyway, so that a file's claim to be undirected needs no note.
    undirected: bool = False
    #: What weight edges get where they become one.
    combine: str | None = None

    def __post_init__(self) -> None:
        with_choices = {"delimiter": DELIMITERS, "decimal": DECIMALS, "missing_ids": MISSING_IDS, "combine": COMBINES}
        for name, choices in with_choices.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise InputError(not_among(option(name), value, choices))
        for name in ("header", "quoting"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be True, False or None, not {getattr(self, name)!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252, latin-1 or utf-16") from None
        if self.comment is not None and not re.fullmatch(r'[^\s"0-9][^\s"]*', self.comment):
            raise InputError(
                Message("{comment} takes a mark such as '#' or '//', or {}; not {!r}", NO_COMMENTS, self.comment)
            )
        if self.weight is not None and not self.weights:
            raise InputError(WEIGHTS_UNUSED)
        if self.weight is not None and len(self.columns or ()) > 2:
            raise InputError(Message("{columns} and {weights} both name the weights; give one of them"))

    def beyond(self, taken: Collection[str]) -> list[str]:
        """The options that were given, and are not among those."""
        return [name for name in PURPOSES if getattr(self, name) is not None and name not in taken]

    def refuse_beyond(self, taken: Collection[str], name: object, what: str) -> None:
        if unfit := self.beyond({*taken, *FOR_SIDE_FILES}):
            raise InputError(
                Message("{}: {} is for {}, and this is {}", name, option(unfit[0]), PURPOSES[unfit[0]], what)
            )
