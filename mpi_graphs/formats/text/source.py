"""A text file as blocks of whole lines in UTF-8, shared out among the ranks."""

import codecs
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import compression_of, open_input
from mpi_graphs.messages.message import Message

BLOCK_BYTES = 1 << 19
MAX_LINE_BYTES = 1 << 20
#: What is read at once where only a few lines are wanted.
_FEW_BYTES = 1 << 13
#: Newlines after each block, so that kernels may read 64 bytes past its end.
PADDING = 72

_LINE = re.compile(rb"[^\r\n]*(?:\r\r?\n|\r|\n)|[^\r\n]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Block(NamedTuple):
    offset: int
    data: bytes

    def padded(self) -> np.ndarray:
        text = np.empty(len(self.data) + PADDING, np.uint8)
        text[:-PADDING] = np.frombuffer(self.data, np.uint8)
        text[-PADDING:] = ord("\n")
        return text


class Finding(NamedTuple):
    offset: int
    text: str


class Line(NamedTuple):
    number: int
    offset: int
    text: str
    end: int


class TextSource:
    """A text file whose lines end in LF, CRLF or CR. Offsets count its bytes after decompression and in UTF-8."""

    def __init__(self, path: Path, encoding: str | None = None, max_line_bytes: int = MAX_LINE_BYTES) -> None:
        self.path, self.max_line_bytes = path, max_line_bytes
        with open_input(path) as file:
            head = file.read(512)
        self.encoding = encoding_of(head, encoding)
        self.compression = compression_of(path)
        self.start = len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0
        self.stored_bytes = path.stat().st_size
        self.is_seekable = self.encoding == "utf-8" and not self.compression

    def lines(self) -> Iterator[Line]:
        """Yield the lines one by one, for looking at the head of the file."""
        number = itertools.count(1)
        for offset, data in self._blocks_from(self.start, None, _FEW_BYTES):
            for match in _LINE.finditer(data):
                text = match[0].rstrip(b"\r\n").decode(errors="replace")
                yield Line(next(number), offset + match.start(), text, offset + match.end())

    def describe(self) -> dict[str, str]:
        return {"encoding": self.encoding, **({"compression": self.compression} if self.compression else {})}

    def expected_bytes(self, comm: Communicator) -> int:
        """Roughly what `blocks` will give this rank."""
        return self.stored_bytes * (4 if self.compression else 1) // comm.size

    def blocks(self, comm: Communicator, start: int) -> Iterator[Block]:
        """This rank's part of the lines from `start` on: those that begin in its byte range or, where the file
        cannot be entered in the middle, every n-th block."""
        if not self.is_seekable:
            return itertools.islice(self._blocks_from(start), comm.rank, None, comm.size)
        return self.blocks_by_thread(comm, start, 1)[0]

    def blocks_by_thread(self, comm: Communicator, start: int, threads: int) -> list[Iterator[Block]]:
        """Cut this rank's byte range of a seekable file into one for each thread."""
        first, stop = comm.share(max(self.stored_bytes - start, 0))
        cuts = [start + first + (stop - first) * thread // threads for thread in range(threads + 1)]
        return [self.blocks_between(start, *ends) for ends in itertools.pairwise(cuts)]

    def blocks_between(self, start: int, first: int, stop: int) -> Iterator[Block]:
        """Return those of a seekable file's lines from `start` on that begin in this range of bytes."""
        return self._blocks_from(self._line_start(first, start), self._line_start(stop, start))

    def all_blocks(self, start: int) -> Iterator[Block]:
        return self._blocks_from(start)

    def error(self, offset: int, problem: str) -> InputError:
        error = InputError(Message("{}, line {}: {}", self.path, self._line_number(offset), problem))
        error.position = offset
        return error

    def place(self, offset: int) -> str:
        """Return the line at this offset, as a note names it."""
        return f"line {self._line_number(offset)}"

    def error_at_bytes(self, token: bytes, problem: str) -> InputError:
        """An error at the first place where these bytes stand."""
        places = (offset + data.find(token) for offset, data in self.all_blocks(self.start) if token in data)
        return self.error(next(places, 0), problem)

    def error_at_word(self, word: str, problem: str) -> InputError:
        """An error at the first line, other than a comment, in which this stands as a field."""
        pattern = re.compile(rb"(?m)^(?![%#])(?:.*[\s,;|])?" + re.escape(word.encode()) + rb"(?![^\s,;|])")
        blocks = self.all_blocks(self.start)
        places = (offset + found.start() for offset, data in blocks if (found := pattern.search(data)))
        return self.error(next(places, 0), problem)

    def _line_number(self, offset: int) -> int:
        number, tail = 1, b""
        for piece in self._pieces(0, offset):
            # A line end may straddle two pieces, so the last bytes are counted again with the next piece.
            number += _count_line_ends(tail + piece) - _count_line_ends(tail)
            tail = (tail + piece)[-2:]
        return number

    def _line_start(self, offset: int, start: int) -> int:
        """The first start of a line at or after `offset`."""
        if offset <= start:
            return start
        position, carriage_returns = offset - 1, b""
        for piece in self._pieces(position, offset + self.max_line_bytes, _FEW_BYTES):
            if match := re.search(rb"\r*\n|\r+(?=[^\r])", carriage_returns + piece):
                return position - len(carriage_returns) + match.end()
            position += len(piece)
            carriage_returns = b"\r" if piece.endswith(b"\r") else b""
        return position  # the end of the file, or an endless line that the rank before will report

    def _blocks_from(self, start: int, stop: int | None = None, most: int | None = None) -> Iterator[Block]:
        rest = bytearray()
        for piece in self._pieces(start, stop, most):
            # A CR at the end may be half of a line end.
            cut = piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1
            if len(rest) + len(piece) > self.max_line_bytes:
                end = re.search(rb"[\r\n]", piece) if cut else None
                if len(rest) + (end.start() if end else len(piece)) > self.max_line_bytes:
                    raise self.error(start, f"the line is longer than {self.max_line_bytes:,} bytes")
            if cut:
                yield Block(start, b"".join([rest, memoryview(piece)[:cut]]))
                start += len(rest) + cut
                rest = bytearray()
            rest += piece[cut:]
        if rest:
            yield Block(start, bytes(rest))

    def _pieces(self, start: int, stop: int | None, most: int | None = None) -> Iterator[bytes]:
        size = min(most or BLOCK_BYTES, BLOCK_BYTES)
        decoder = None if self.encoding == "utf-8" else codecs.getincrementaldecoder(self.encoding)()
        with open_input(self.path) as file:
            position = file.seek(start) if self.is_seekable else 0
            while stop is None or position < stop:
                raw = file.read(size if decoder or stop is None else min(size, stop - position))
                piece = self._as_utf8(raw, decoder) if decoder else raw
                if wanted := piece[max(start - position, 0) : None if stop is None else stop - position]:
                    yield wanted
                position += len(piece)
                if not raw:
                    return

    def _as_utf8(self, raw: bytes, decoder: codecs.IncrementalDecoder) -> bytes:
        try:
            return decoder.decode(raw, final=not raw).encode()
        except UnicodeError:
            raise InputError(
                Message("{}: truncated, or not {} text; see {encoding}", self.path, self.encoding)
            ) from None


def _count_line_ends(data: bytes) -> int:
    return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") - data.count(b"\r\r\n")


def encoding_of(head: bytes, named: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if named:
        return codecs.lookup(named).name.removesuffix("-sig")
    if b"\0" not in head:
        return "utf-8"
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head.decode(encoding, errors="replace")
        mostly_ascii = sum(map(str.isascii, text)) >= 0.8 * len(text)
        if mostly_ascii and re.search(r"[ \t,;|]", text) and not re.search(r"[\x00-\x08\x0e-\x1f]", text):
            return encoding
    return "utf-8"
