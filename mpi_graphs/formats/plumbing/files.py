"""Opening input files, compressed or not, and writing output files so that a failure loses nothing."""

import errno
import importlib
import io
import os
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from mpi_graphs.errors import InputError, OutputError
from mpi_graphs.formats.limits import check_inflation

_PIECE_BYTES = 1 << 20
#: The kind of each compressed file, by its first bytes and by its suffix.
_DECOMPRESSORS = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ\x00": "lzma",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # pzstd begins with a frame that is to be skipped
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
}
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma", ".zst": "zstd"}
_MODULES = {"zstd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"}
#: Temporary files and folders that are being written, for a process that is about to be ended to remove.
unfinished: set[Path] = set()


def plain_suffix(path: Path) -> str:
    """Return the suffix before any compression's, in lower case: `.txt` for `web.txt` and for `web.TXT.gz`."""
    return (path.with_suffix("") if path.suffix.lower() in COMPRESSORS else path).suffix.lower()


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the ways in which reading can fail into an `InputError`."""
    try:
        yield
    except EOFError:
        raise InputError(f"{path}: the compressed file is truncated") from None
    except Exception as error:
        if not isinstance(error, OSError | zlib.error) and type(error).__name__ not in ("LZMAError", "ZstdError"):
            raise
        raise InputError(f"{path}: cannot be read: {_reason(error)}") from None


def compression_of(path: Path) -> str | None:
    with reading(path):
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: not a regular file; every rank has to open it and seek in it")
        with path.open("rb") as file:
            head = file.read(16)
    return next((module for magic, module in _DECOMPRESSORS.items() if head.startswith(magic)), None)


@contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, decompressed."""
    module = compression_of(path)
    with reading(path), (_opener(module) if module else open)(path, "rb") as file:
        yield io.BufferedReader(_Inflating(file, path)) if module else file


class _Inflating(io.RawIOBase):
    """A decompressed file that refuses to grow beyond the limit."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._path, self._stored_bytes = file, path, path.stat().st_size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._file.read(min(len(buffer), _PIECE_BYTES))
        check_inflation(self._path, self._stored_bytes, self._file.tell())
        buffer[: len(piece)] = piece
        return len(piece)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        room = bytearray(_PIECE_BYTES if whence == os.SEEK_END else 0)
        while room and self.readinto(room):
            pass
        return self._file.seek(offset, whence)


def first_bytes(path: Path, count: int) -> bytes:
    """Return the file's first bytes, after decompression."""
    with open_input(path) as file:
        return file.read(count)


def plain_size(path: Path) -> int:
    """Return the file's size, after decompression."""
    with open_input(path) as file:
        return file.seek(0, os.SEEK_END)


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Fail now, rather than after the work, if the file cannot or must not be written."""
    try:
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path}: the output exists and is not a regular file")
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"{path}: the output would overwrite an input")
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, "")
        _create_beside(path.resolve()).unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {_reason(error)}") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the ways in which writing can fail into an `OutputError`."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py reports some failed writes as RuntimeError
        raise OutputError(f"{path}: cannot be written: {_reason(error)}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is whole and on disk."""
    with writing(path):
        destination = path.resolve()
        temporary = _create_beside(destination)
        unfinished.add(temporary)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                temporary.chmod(stat.S_IMODE(destination.stat().st_mode))
            temporary.replace(destination)
        finally:
            temporary.unlink(missing_ok=True)
            unfinished.discard(temporary)


def new_folder() -> Path:
    """Make a private folder among the temporary files."""
    try:
        return Path(tempfile.mkdtemp(prefix="mpi-graphs-"))
    except OSError as error:
        where = tempfile.tempdir or "the temporary folder"
        raise OutputError(f"{where}: cannot be written: {_reason(error)}; set TMPDIR") from None


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A `new_folder` that is removed afterwards. Python's own would be removed by a forked child that exits, too."""
    folder = new_folder()
    unfinished.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        unfinished.discard(folder)


def write_bytes(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace the file with these pieces, compressed if its name asks for it."""
    module = COMPRESSORS.get(path.suffix.lower())
    compressing = _opener(module) if module else lambda raw, mode: raw
    with replacing(path) as temporary, temporary.open("wb") as raw, compressing(raw, "wb") as file:
        for piece in pieces:
            file.write(piece)


def as_stored(path: Path, pieces: list[bytes]) -> list[bytes]:
    """Return the pieces as they are or, if the name asks for it, as one compressed stream."""
    module = COMPRESSORS.get(path.suffix.lower())
    if not module or not pieces:
        return pieces
    stream = io.BytesIO()
    with _opener(module)(stream, "wb") as file:
        file.writelines(pieces)
    return [stream.getvalue()]


def _opener(compression: str) -> Callable[..., Any]:
    return importlib.import_module(_MODULES.get(compression, compression)).open


def _create_beside(path: Path) -> Path:
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    temporary.touch(exist_ok=False)
    return temporary


def _reason(error: Exception) -> str:
    code = getattr(error, "errno", None)
    return os.strerror(code).lower() if code else str(error).partition("\n")[0]
