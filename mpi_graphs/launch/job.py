"""Calling a function on ranks that are started for it, from a process that no launcher started.

The call and its answer pass through a private folder. The caller holds a lock there while it waits, and each rank ends
as soon as it can take that lock. So no rank outlives an interrupt, or a caller that was killed.
It is a POSIX lock, which a child that the caller forks does not inherit.
"""

import codecs
import fcntl
import json
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from mpi_graphs.errors import InputError, LaunchError
from mpi_graphs.formats.plumbing.files import temporary_folder, writing
from mpi_graphs.launch import launcher, worker
from mpi_graphs.launch.stand_ins import StandIns

T = TypeVar("T")

#: The ranks find modules where the caller does.
_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {worker.__name__} as w; w.main(*sys.argv[2:])"
)
#: For the ranks to end by themselves, and then for the launcher to end them.
_GRACE_SECONDS = (2.0, 10.0)
_LINES_SHOWN = 15


def call_on_ranks(
    ranks: int, function: Callable[[Any], T | None], argument: Any, stand_ins: StandIns, shows_output: bool
) -> T:
    """Call a function on new ranks; all but rank 0 get None. Return what rank 0 does, or raise what any rank does."""
    words, environment = launcher.launch_for(ranks, stays_here=True)
    with temporary_folder() as folder, open(folder / worker.LOCK, "wb") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        _store(stand_ins, function, folder / worker.FUNCTION)
        _store(stand_ins, argument, folder / worker.ARGUMENT)
        words += [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path))), str(folder), str(ranks)]
        job = _start(words, environment)
        try:
            output = _read_to_the_end(job, shows_output)
        except BaseException:
            fcntl.lockf(lock, fcntl.LOCK_UN)
            _see_it_end(job)
            raise
        if failures := sorted(folder.glob(worker.FAILURE.format("*")), key=lambda path: int(path.stem)):
            raise _fetch(stand_ins, failures[0])
        if not (folder / worker.ANSWER).exists():
            said = "\n".join(output.strip().splitlines()[-_LINES_SHOWN:])
            raise LaunchError(f"`{words[0]}` ended with status {job.returncode} and no answer. It said:\n{said}")
        return _fetch(stand_ins, folder / worker.ANSWER)


def _store(stand_ins: StandIns, item: object, path: Path) -> None:
    with writing(path), path.open("wb") as file:
        try:
            stand_ins.dump(item, file)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(f"with `ranks`, every argument must be one that pickle can send: {error}") from None


def _fetch(stand_ins: StandIns, path: Path) -> Any:
    with path.open("rb") as file:
        return stand_ins.load(file)


def _start(words: list[str], environment: dict[str, str]) -> subprocess.Popen[bytes]:
    """Start the launcher in a session of its own, so that an interrupt reaches the caller alone."""
    streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        return subprocess.Popen(words, bufsize=0, env=environment, start_new_session=True, **streams)
    except OSError as error:
        raise LaunchError(f"`{words[0]}` cannot be started: {error.strerror}") from None


def _read_to_the_end(job: subprocess.Popen[bytes], shows_output: bool) -> str:
    assert job.stdout is not None
    decoder, parts = codecs.getincrementaldecoder("utf-8")("replace"), []
    while piece := job.stdout.read(1 << 16):
        parts.append(decoder.decode(piece).replace(worker.FALSE_LINE_END, ""))
        if shows_output:
            print(parts[-1], end="", file=sys.stderr, flush=True)
    job.communicate()
    return "".join(parts)


def _see_it_end(job: subprocess.Popen[bytes]) -> None:
    for seconds, insist in zip(_GRACE_SECONDS, (job.terminate, job.kill), strict=True):
        with suppress(subprocess.TimeoutExpired):
            job.communicate(timeout=seconds)
            return
        insist()
    job.wait()
