"""What a user can settle about how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass

from mpi_graphs.errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """None means that the reader finds out for itself."""

    weights: bool = True
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    #: For a velocity model.
    spacing: float | Sequence[float] | None = None
    neighbors: int | None = None

    def __post_init__(self) -> None:
        for option, value, choices in (("delimiter", self.delimiter, DELIMITERS), ("decimal", self.decimal, DECIMALS)):
            if value is not None and value not in choices:
                raise InputError(f"--{option} must be one of {', '.join(choices)}, not {value!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252, latin-1 or utf-16") from None
