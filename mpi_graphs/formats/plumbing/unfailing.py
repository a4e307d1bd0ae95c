"""A file whose writes never seem to fail. After a failed one, HDF5 cannot close its file, and crashes as it exits."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer


class UnfailingFile(io.RawIOBase):
    """A file that, from its first failure on, keeps writes in memory, where they can be read back. So `check` often."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR)
        self._position, self._size = 0, os.fstat(self._descriptor).st_size
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def close(self) -> None:
        if not self.closed:
            super().close()
            os.close(self._descriptor)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        return self._position

    def write(self, data: ReadableBuffer) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self._failure:
                written = os.pwrite(self._descriptor, rest, self._position + len(whole) - len(rest))
                rest = rest[written:]
        except OSError as error:
            self._failure = error.with_traceback(None)
        if rest:
            self._unwritten.append((self._position, bytes(whole)))
        self._position += len(whole)
        self._size = max(self._size, self._position)
        return len(whole)

    def readinto(self, buffer: WriteableBuffer) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        view[:] = os.pread(self._descriptor, len(view), start).ljust(len(view), b"\0")
        for offset, data in self._unwritten:
            low, high = max(offset, start), min(offset + len(data), start + len(view))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            os.ftruncate(self._descriptor, self._size)
        except OSError as error:
            self._failure = self._failure or error.with_traceback(None)
        return self._size
