"""Which files of a folder, a glob or an archive make its graph, and which rank reads which of them."""

import fnmatch
import glob
import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import listing
from mpi_graphs.formats.plumbing.files import COMPRESSORS

_PAPERWORK = re.compile(
    r"(?i)(?!.*\.(?:csv|tsv|parquet)\b)(?:readme\..*|(?:readme|licen[cs]e|(?-i:CITATION)|copying)(?:\.txt|\.cff)?)"
    r"|.*\.(?:md|pdf|html?|png|jpg|crc|md5)"
    r"|(?-i:meta\.(?!(?:.*\.)?(?:csv|tsv|txt|parquet)\b).*)"  # KONECT's
)
#: What is hidden, but for a partition; Amazon's marker of a folder; and a file that is still being written.
_LEFTOVER = re.compile(r"\..*|_[^=]*|.*_\$folder\$|[^=]*\.(?:_COPYING_|inprogress|pending|tmp)", re.DOTALL)
_COMPANION = re.compile(r".*\.(?:labels\.h5|properties|v(?:\.gz|\.bz2|\.xz|\.zst)?)")
#: If exactly one file has such a name, it is the graph: Graphalytics', KONECT's, and edges beside a table of nodes.
_MAIN_FILES = (r".*\.e(?:\.gz|\.bz2|\.xz|\.zst)?", r"out\..*", r"(?i).*(?:edges|links|relationships).*")
_TABLE_LOG = re.compile(r"(?:.*/)?(?:_delta_log|\.hoodie|metadata/[^/]*\.metadata\.json)(?:/.*)?")
#: Those of Spark's streams and Hive's transactions, whose files mostly do count.
_COMMIT_LOG = re.compile(r"(?:.*/)?(?:_spark_metadata|base_[0-9]{7,})/.*")
#: How the names of parts begin, where Spark or MapReduce, Hive, and Trino write them; and what may follow.
_WRITTEN_PART = re.compile(r"part-(?:[mr]-)?[0-9]+|[0-9]{6}_[0-9]+(?![^_.])|[0-9]{8}_[0-9]{6}_[0-9]{5}_[a-z0-9]{5}")
_WRITERS_WORD = re.compile(
    r"[-_.](?:[0-9]+_[0-9]+_[0-9]+_\w{5}|[0-9a-f]+|tid|copy|bucket|snappy|zstd|gz|lz4)(?![^-_.])"
)
_LOG_FILES = ("_delta_log/*", ".hoodie/*", "_spark_metadata/*", "metadata/*.metadata.json")
_SURELY_A_PART = re.compile(r"(?i).*(?:part|chunk|shard).*")
_WILDCARD = re.compile(r"[*?[]")


class Choice(NamedTuple):
    #: One file, or the parts of one table.
    files: list[PurePath]
    #: Those that a reader may look for beside it.
    companions: list[PurePath]
    notes: list[str]


def choose(where: str, names: Sequence[PurePath], pattern: Sequence[str] = ()) -> Choice:
    """Choose among the names, which are relative to the folder `where`.

    Leftovers and paperwork are passed over. With the steps of a glob as `pattern`, the user has said that the rest are
    parts; else their names must tell.
    """
    notes = []
    if any(_TABLE_LOG.fullmatch(name.as_posix()) for name in names):
        doubt = f"{where}: a Delta Lake, Hudi or Iceberg table may keep files that no longer count"
        if not pattern:
            raise InputError(f"{doubt}; export it, or name the files with a glob")
        notes.append(doubt)
    elif any(_COMMIT_LOG.fullmatch(name.as_posix()) for name in names):
        notes.append(f"{where}: all its parts were read, also any that its writer has replaced or not committed")
    names = sorted(name for name in names if not pattern or _is_matched(name.parts, pattern))
    names = [name for name in names if not _is_passed_over(name, pattern)]
    companions = [name for name in names if _COMPANION.fullmatch(name.name)]
    files = [name for name in names if not _COMPANION.fullmatch(name.name)]
    if not files:
        raise InputError(f"{PurePath(where, *pattern)}: it holds no graph file")
    if len(files) == 1:
        return Choice(files, companions, notes)
    if pattern:
        return Choice(files, [], notes)

    one = f"name one, as in {where.rstrip('/')}/{files[0]}"
    are_alike = len(set(map(template, files))) == 1 and len(set(map(_unpacked, files))) == len(files)
    for main_name in () if are_alike else _MAIN_FILES:
        if len(main := [name for name in files if re.fullmatch(main_name, name.name)]) == 1:
            others = listing([str(name) for name in files if name not in main])
            return Choice(main, companions, [f"{where}: {main[0]} was read, and not {others}; a path names another"])
    if not are_alike and not all(name.suffix == ".parquet" for name in files):  # whose columns will be compared
        raise InputError(f"{where}: it holds several files ({listing(list(map(str, files)))}); {one}")
    _refuse_several_tables(where, files)
    if not are_alike or not (_SURELY_A_PART.fullmatch(template(files[0])) or "=" in str(files[0].parent)):
        notes.append(f"{where}: its {len(files):,} files were taken as parts of one table; to read less, {one}")
    return Choice(files, [], notes)


def _refuse_several_tables(where: str, files: Sequence[PurePath]) -> None:
    """Refuse parts whose folders differ in more than numbers, or the values of partitions."""
    if len({re.sub(r"=[^/]*|[0-9]+", "", name.parent.as_posix()) for name in files}) == 1:
        return
    shallowest_first = sorted(files, key=lambda name: len(name.parts))
    folders = list(dict.fromkeys(name.parent for name in shallowest_first))
    top = PurePath(where)
    advice = f"name one, as in '{top / folders[0]}/*'; if they are parts of one, give '{top}/**/*'"
    raise InputError(f"{where}: it holds several tables ({listing(list(map(str, folders)))}); {advice}")


def split_glob(path: PurePath) -> tuple[PurePath, tuple[str, ...]]:
    """Return the folder before the first wildcard, and the steps from there on."""
    fixed = list(itertools.takewhile(lambda step: not _WILDCARD.search(step), path.parts))
    return PurePath(*fixed), path.parts[len(fixed) :]


def files_under(folder: Path) -> list[PurePath]:
    """List all files. So that no part goes unseen, a broken link is one, and an unreadable folder is an error."""

    def fail(error: OSError) -> None:
        if not _LEFTOVER.fullmatch(Path(error.filename).name):
            raise error

    found, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        visited.add(os.path.realpath(parent))
        folders[:] = [each for each in folders if os.path.realpath(os.path.join(parent, each)) not in visited]
        found += [PurePath(parent, name).relative_to(folder) for name in names]
    return found


def files_matching(folder: Path, pattern: Sequence[str]) -> list[PurePath]:
    """List the files that a glob matches, without visiting all that lie under the folder; and then any table's log."""
    names = glob.glob(os.path.join(*pattern), root_dir=folder, recursive=True) if pattern else []
    found = [PurePath(name) for name in names if not (folder / name).is_dir()]
    logs = (itertools.islice(folder.glob(each), 1) for each in _LOG_FILES if found)
    return found + [path.relative_to(folder) for path in itertools.chain.from_iterable(logs)]


def own_pieces(comm: Communicator, sizes: Sequence[int]) -> range:
    """Return a run of pieces for this rank, so that the ranks' sizes are about even."""
    middles = np.cumsum(sizes) - np.asarray(sizes) / 2
    owners = np.minimum(middles * comm.size // max(sum(sizes), 1), comm.size - 1)
    return range(*np.searchsorted(owners, [comm.rank, comm.rank + 1]).tolist())


def _is_matched(name: Sequence[str], pattern: Sequence[str]) -> bool:
    """Return whether the steps of a path match those of a glob, in which `**` is any number of folders."""
    if not name or not pattern:
        return not name and not pattern
    if pattern[0] == "**":
        return _is_matched(name, pattern[1:] or ["*"]) or _is_matched(name[1:], pattern)
    return fnmatch.fnmatchcase(name[0], pattern[0]) and _is_matched(name[1:], pattern[1:])


def _is_passed_over(name: PurePath, pattern: Sequence[str]) -> bool:
    """Return whether it is paperwork or a leftover, such as `_SUCCESS`, that the glob does not ask for by its mark."""
    asked_for = [step for step in pattern if _LEFTOVER.fullmatch(step)]
    leftovers = filter(_LEFTOVER.fullmatch, name.parts)
    is_left_over = any(not any(fnmatch.fnmatchcase(each, step) for step in asked_for) for each in leftovers)
    return is_left_over or bool(_PAPERWORK.fullmatch(name.name))


def template(name: PurePath) -> str:
    """Return a name without what tells one part from the next: numbers, a job's id, `split`'s letters, compression."""
    plain = _unpacked(name).name
    if beginning := _WRITTEN_PART.match(plain):
        rest = _WRITERS_WORD.sub("", plain[beginning.end() :])
        return "part" + re.sub(r"\.(?:parquet|csv|tsv|txt)$|[0-9]", "", rest)
    return re.sub(r"[0-9a-f]{8,}(?:-[0-9a-f]{4,})*|[0-9]+|(?:^x|(?<=[._-]))a[a-z](?=\.|$)", "#", plain)


def _unpacked(name: PurePath) -> PurePath:
    return name.with_suffix("") if name.suffix in COMPRESSORS else name
