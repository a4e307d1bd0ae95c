"""A standard stream that can no longer be written."""

import os
from typing import TextIO


def discard_unwritten(stream: TextIO) -> None:
    """Point the stream at the null device, or Python tries to write what is left again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
