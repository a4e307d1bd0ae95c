"""Zip and tar files: what they hold, and unpacking some of it."""

import os
import shutil
import tarfile
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import IO, Self

from mpi_graphs.comm.memory import check_fits
from mpi_graphs.errors import InputError
from mpi_graphs.formats.limits import check_inflation
from mpi_graphs.formats.plumbing.files import first_bytes, open_input, writing
from mpi_graphs.formats.plumbing.parts import template

ZIP_SIGNATURE = b"PK\x03\x04"
#: Zip files that are formats of their own, by a member that each has.
_ZIPPED_FORMATS = {"format.npy": "npz", "xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_PIECE_BYTES = 1 << 20
#: The record that ends a zip file, and how far a comment may put it from the end.
_END_SIGNATURE, _END_BYTES = b"PK\x05\x06", 22 + 0xFFFF


def zipped_format(path: Path) -> str | None:
    """Return the format of a zip file, or None for a mere archive."""
    with _zip(path) as archive:
        names = set(archive.namelist())
    return next((format for member, format in _ZIPPED_FORMATS.items() if member in names), None)


def unzipped_bytes(path: Path) -> int:
    with _zip(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_inflation(path, path.stat().st_size, size)
    return size


def is_archive(path: Path) -> bool:
    head = first_bytes(path, 512)
    return zipped_format(path) is None if head.startswith(ZIP_SIGNATURE) else head[257:262] == b"ustar"


def members(path: Path, room: int) -> dict[PurePath, int]:
    """Each file's size. A tar file can be listed only by unpacking it, so that stops once it outgrows the `room`."""
    if _is_zip(path):
        with _zip(path) as archive:
            _check_directory(path, archive)
            return {_inside(each.filename): each.file_size for each in archive.infolist() if not each.is_dir()}
    sizes, links, total = {}, [], 0
    with _tar(path) as archive:
        for each in archive:
            total += each.size
            check_room(path, total, room)
            if each.isfile():
                sizes[_inside(each.name)] = each.size
            elif not each.isdir():
                links.append(_inside(each.name))
    templates = set(map(template, sizes))
    return sizes | {name: 0 for name in links if template(name) in templates}  # a part must not go unseen


def check_room(path: Path, size: int, room: int) -> None:
    check_inflation(path, path.stat().st_size, size)
    check_fits(size, room, f"{path}, once it is unpacked,", "use more hosts, or unpack it and name the graph's file")


def unpack(path: Path, wanted: Collection[PurePath], folder: Path) -> None:
    """Unpack the wanted members into the folder. Only regular files are made, and none outside it."""
    if _is_zip(path):
        with _zip(path) as archive:
            for member in archive.infolist():
                if not member.is_dir() and _inside(member.filename) in wanted:
                    with archive.open(member) as content:
                        copy_to(content, folder / _inside(member.filename))
        return
    with _tar(path) as tar:
        for each in tar:
            if each.isdir() or _inside(each.name) not in wanted:
                continue
            if each.isfile() and (stream := tar.extractfile(each)):
                copy_to(stream, folder / _inside(each.name))
            else:
                raise InputError(f"{path}: {each.name} is a link, and no file; unpack the archive, and name its folder")


def copy_to(content: IO[bytes], path: Path) -> None:
    """Copy a stream to a new file. A failure to read is the caller's to report."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("wb", buffering=0)
    with file:
        while piece := memoryview(content.read(_PIECE_BYTES)):
            with writing(path):
                while piece:
                    piece = piece[file.write(piece) :]


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def _is_zip(path: Path) -> bool:
    return first_bytes(path, len(ZIP_SIGNATURE)) == ZIP_SIGNATURE


def _inside(name: str) -> PurePath:
    return PurePath(*(part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")))


@contextmanager
def _zip(path: Path) -> Iterator[zipfile.ZipFile]:
    with open_input(path) as file:
        try:
            yield zipfile.ZipFile(file)
        except InputError:
            raise
        except (zipfile.BadZipFile, ValueError, RuntimeError, OverflowError) as error:
            raise InputError(f"{path}: truncated, or a zip file that cannot be read: {error}") from None


def _check_directory(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse a directory whose damage hides a member, or gives it another name. `zipfile` would notice neither."""
    listed = archive.infolist()
    with open_input(path) as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _END_BYTES, 0))
        declared = int.from_bytes(file.read().rpartition(_END_SIGNATURE)[2][6:8], "little")
    if declared not in (len(listed) % 0x10000, 0xFFFF):
        raise zipfile.BadZipFile(f"its directory lists {len(listed):,} of {declared:,} members")
    if len({_inside(each.filename) for each in listed}) < len(listed):
        raise zipfile.BadZipFile("two members have the same name")
    for member in listed:
        with suppress(RuntimeError):  # encrypted, which matters only if it is wanted
            archive.open(member).close()  # compares the name with the member's own


class _CheckedHeader(tarfile.TarInfo):
    """A tar header that raises an error if it is cut or damaged, which `tarfile` takes for the end of the archive."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":  # the block of zeros that does end it
                raise
            raise tarfile.ReadError(str(error)) from None


@contextmanager
def _tar(path: Path) -> Iterator[tarfile.TarFile]:
    with open_input(path) as file:
        try:
            with tarfile.open(fileobj=file, mode="r|", tarinfo=_CheckedHeader) as archive:
                yield archive
                while rest := archive.fileobj.read(_PIECE_BYTES):
                    if rest.strip(b"\0"):
                        raise tarfile.ReadError("data follows the mark of its end")
        except InputError:
            raise
        except (tarfile.TarError, RecursionError, ValueError, OverflowError) as error:
            raise InputError(f"{path}: truncated, or a tar file that cannot be read: {error}") from None
