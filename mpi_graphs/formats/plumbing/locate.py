"""Finding the plain files behind a user's name: a path, a folder, a glob, an archive, a pipe or standard input."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from mpi_graphs.comm.memory import rank_budget
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.formats.messages import listing
from mpi_graphs.formats.plumbing import archives
from mpi_graphs.formats.plumbing.files import reading
from mpi_graphs.formats.plumbing.parts import Choice, choose, files_matching, files_under, split_glob
from mpi_graphs.formats.plumbing.staging import Stage, staged

STANDARD_INPUT = "-"


@dataclass
class Located:
    #: The file or, if the graph is in `parts`, what they are called together.
    path: Path
    parts: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reading: dict[str, str] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)
    #: The keys in the names of the parts' folders, as in `year=2020`.
    partitions: list[str] = field(default_factory=list)

    @property
    def first_file(self) -> Path:
        return self.parts[0] if self.parts else self.path

    def reword(self, message: str) -> str:
        """Return the message with the names that the user knows, in place of those of temporary files."""
        for stage in reversed(self.stages):
            message = stage.reword(message)
        return message


def is_plain_file(name: str) -> bool:
    """Whether it can be looked at, and then read again as it stands."""
    return name != STANDARD_INPUT and os.path.isfile(name) and not archives.is_archive(Path(name))


def files_named(name: str) -> list[Path]:
    """Every file that the name may stand for."""
    path = Path("/dev/stdin" if name == STANDARD_INPUT else name)
    if name and os.path.isdir(name):
        return [path / each for each in files_under(path)]
    folder, pattern = split_glob(path)
    matched = (Path(folder, each) for each in files_matching(Path(folder), pattern))
    return [each for each in (path, *path.parents) if os.path.isfile(each)] or list(matched)


@contextmanager
def located(comm: Communicator, name: str, must_fit_memory: bool = True) -> Iterator[Located]:
    """Find the plain files that a name stands for. Any temporary ones last as long as the context. Collective."""
    with ExitStack() as stack:
        found = Located(Path(name))
        if comm.bcast(lambda: _is_a_stream(name)):
            title = "standard input" if name == STANDARD_INPUT else found.path.name
            shown = "" if name == STANDARD_INPUT else name.removesuffix(title)
            stage = stack.enter_context(staged(comm, shown, lambda folder: _drain(name, folder / title)))
            found = Located(stage.folder / title, stages=[stage])
        if archive := comm.bcast(lambda: _archive_of(found.path)):
            room = rank_budget(comm) * comm.size if must_fit_memory else sys.maxsize
            choice = comm.bcast(lambda: _choose_members(archive, found.path, room))
            wanted = {*choice.files, *choice.companions}
            stage = stack.enter_context(staged(comm, f"{archive}/", lambda to: archives.unpack(archive, wanted, to)))
            found = replace(_from_choice(stage.folder, stage.folder, choice), stages=[*found.stages, stage])
        elif not found.stages:
            found = comm.bcast(lambda: _on_disk(name))
        yield found


def _is_a_stream(name: str) -> bool:
    if name == STANDARD_INPUT:
        return True
    # Such a name means another file on each rank, even where it leads to a regular one.
    is_a_descriptor = name.startswith(("/dev/stdin", "/dev/fd/"))
    return os.path.exists(name) and (is_a_descriptor or stat.S_ISFIFO(os.stat(name).st_mode))


def _drain(name: str, path: Path) -> None:
    with reading(Path(path.name)):
        if name != STANDARD_INPUT:
            with open(name, "rb") as stream:
                return archives.copy_to(stream, path)
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input is closed, or a terminal; pipe a graph into the command")
        archives.copy_to(sys.stdin.buffer, path)


def _archive_of(path: Path) -> Path | None:
    """The archive that is this path, or that holds it."""
    file = next((each for each in (path, *path.parents) if os.path.isfile(each)), None)
    return file if file and archives.is_archive(file) else None


def _choose_members(archive: Path, path: Path, room: int) -> Choice:
    sizes, inner = archives.members(archive, room), PurePath(path.relative_to(archive))
    if inner in sizes:
        beside = [name for name in sizes if name.parent == inner.parent and name != inner]
        stem = inner.name.partition(".")[0]
        choice = Choice([inner], [name for name in beside if name.name.partition(".")[0] == stem], [])
    else:
        is_a_folder = any(name.is_relative_to(inner) for name in sizes)
        top, pattern = (inner, ()) if is_a_folder else split_glob(inner)
        under = [name.relative_to(top) for name in sizes if name.is_relative_to(top)]
        if not under:
            held = listing(list(map(str, sizes)) or ["none"])
            raise InputError(f"{path}: no such file in the archive, which holds {held}")
        files, companions, notes = choose(str(archive / top), under, pattern)
        choice = Choice([top / name for name in files], [top / name for name in companions], notes)
    size = sum(sizes[name] for name in (*choice.files, *choice.companions))
    folder = Path(tempfile.gettempdir())
    archives.check_room(archive, size, room)
    if folder.is_dir() and size > archives.free_bytes(folder):
        raise CapacityError(f"{archive} unpacks to {size / 1e9:,.3g} GB, more than {folder} has free; set TMPDIR")
    return choice


def _on_disk(name: str) -> Located:
    path = Path(name)
    with reading(path):
        if name and os.path.isdir(name):
            return _from_choice(path, path, choose(name, files_under(path)))
        folder, pattern = split_glob(path)
        if not os.path.exists(name) and (found := files_matching(Path(folder), pattern)):
            return _from_choice(path, Path(folder), choose(str(folder), found, pattern))
    return Located(path)


def _from_choice(name: Path, folder: Path, choice: Choice) -> Located:
    """Return the chosen files as located in `folder`. `name` is what the parts are called together."""
    files = [folder / each for each in choice.files]
    if len(files) == 1:
        return Located(files[0], notes=choice.notes, reading={"file": files[0].name})
    filled = [path for path in files if not path.is_file() or path.stat().st_size] or files[:1]
    partitions = {step.partition("=")[0] for each in choice.files for step in each.parent.parts if "=" in step}
    return Located(name, filled, choice.notes, {"parts": f"{len(files):,}"}, partitions=sorted(partitions))
