"""A standard stream that can no longer be written."""

import os
from typing import TextIO


def discard_unwritten(stream: TextIO) -> None:
    """Or Python tries to write it again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
