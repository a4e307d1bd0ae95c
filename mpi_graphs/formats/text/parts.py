"""Several text files that are parts of one table, as Spark, Dask and `split` write them."""

import bisect
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.parts import own_pieces
from mpi_graphs.formats.text.source import MAX_LINE_BYTES, Block, Line, TextSource

#: An offset holds the part's number above this many bits.
_PART_BITS = 44


class TextParts(TextSource):
    """Several text files that are one source to a reader."""

    def __init__(self, name: Path, paths: Sequence[Path], encoding: str | None, max_line_bytes: int) -> None:
        self.parts = [TextSource(path, encoding, max_line_bytes) for path in paths]
        first = self.parts[0]
        self.path, self.max_line_bytes, self.start = name, first.max_line_bytes, first.start
        self.encoding, self.compression = first.encoding, first.compression
        self.stored_bytes = sum(part.stored_bytes for part in self.parts)
        self.is_seekable = all(part.is_seekable for part in self.parts)

    def lines(self) -> Iterator[Line]:
        for index, part in enumerate(self.parts):
            base = index << _PART_BITS
            yield from (line._replace(offset=base + line.offset, end=base + line.end) for line in part.lines())

    def blocks(self, comm: Communicator, start: int) -> Iterator[Block]:
        """Return this rank's blocks: of its byte range of all parts or, if those cannot be entered, of whole ones.

        Where there are fewer of those than ranks, a few ranks share each, and take every n-th block.
        """
        sizes = [part.stored_bytes for part in self.parts]
        if self.is_seekable:
            first, stop = comm.share(self.stored_bytes)
            bases = list(itertools.accumulate(sizes, initial=0))
            return self._chained(
                range(bisect.bisect_right(bases, first) - 1, bisect.bisect_left(bases, stop)),
                start,
                lambda i, begin: self.parts[i].blocks_between(begin, first - bases[i], min(stop - bases[i], sizes[i])),
            )
        if not (sharers := comm.size // len(sizes)):
            return self._chained(own_pieces(comm, sizes), start, self._whole)
        index, turn = divmod(comm.rank, sharers)
        blocks = self._chained(range(index, min(index + 1, len(sizes))), start, self._whole)
        return itertools.islice(blocks, turn, None, sharers)

    def all_blocks(self, start: int) -> Iterator[Block]:
        return self._chained(range(len(self.parts)), start, self._whole)

    def error(self, offset: int, problem: str) -> InputError:
        index, within = divmod(offset, 1 << _PART_BITS)
        error = self.parts[index].error(within, problem)
        error.position = offset
        return error

    def place(self, offset: int) -> str:
        index, within = divmod(offset, 1 << _PART_BITS)
        return f"{self.parts[index].place(within)} of {self.parts[index].path.name}"

    def _whole(self, index: int, begin: int) -> Iterator[Block]:
        return self.parts[index].all_blocks(begin)

    def _chained(self, indices: range, start: int, read: Callable[[int, int], Iterator[Block]]) -> Iterator[Block]:
        """Yield the blocks that `read` gives for each part's index and the offset of its first row."""
        first, within = divmod(start, 1 << _PART_BITS)
        for index in itertools.dropwhile(lambda index: index < first, indices):
            part, base = self.parts[index], index << _PART_BITS
            begin = within if index == first else part.start
            try:
                for block in read(index, begin):
                    yield Block(base + block.offset, block.data)
            except InputError as error:
                error.position += base
                raise


def skip_headers(source: TextSource, header: Line) -> None:
    """Skip the first part's header in each later part that begins with it."""
    if not isinstance(source, TextParts):
        return
    for part in source.parts[1:]:
        first = next(part.lines(), None)
        if first and first.text == header.text:
            part.start = first.end


def text_source(
    path: Path, parts: Sequence[Path], encoding: str | None, max_line_bytes: int = MAX_LINE_BYTES
) -> TextSource:
    return TextParts(path, parts, encoding, max_line_bytes) if parts else TextSource(path, encoding, max_line_bytes)
