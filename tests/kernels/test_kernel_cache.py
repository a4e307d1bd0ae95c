"""Compiled kernels are reused only while all that they were built from stays the same."""

import shutil

import pytest

from support import ROOT, command, python, refusal

HASHED = """
import numpy as np
from mpi_graphs.kernels import jit
from mpi_graphs.formats.text.names import Names

names = Names()
names.number(np.frombuffer(b"a", np.uint8).copy(), np.array([[0, 1]]))
print(names._table.max(), len(jit.compiled_afresh))
"""
OWN = """
from typing import NamedTuple
import helpers
from mpi_graphs.kernels import jit

class Pair(NamedTuple):
    {}: int
    {}: int

@jit.kernel
def first(pair):
    return helpers.scaled(pair.a) + helpers.OFFSET

print(first(Pair(1, 2)), len(jit.compiled_afresh))
"""
HELPERS = "from mpi_graphs.kernels import jit\nOFFSET = {}\n@jit.helper\ndef scaled(x):\n    return x * {}\n"


def run(*words, folder, ranks=1, **env):
    env = {"NUMBA_CACHE_DIR": folder / "cache", "MPI_GRAPHS_JIT": "always", "PYTHONDONTWRITEBYTECODE": 1, **env}
    done = python(*words, cwd=folder, env=env, ranks=ranks)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_an_upgrade_of_a_helper_in_another_file_is_noticed(tmp_path):
    shutil.copytree(ROOT / "mpi_graphs", tmp_path / "mpi_graphs", ignore=shutil.ignore_patterns("__pycache__"))
    before = run("-c", HASHED, folder=tmp_path)[0]
    hashing = tmp_path / "mpi_graphs" / "graph" / "hashing.py"
    hashing.write_text(hashing.read_text().replace("np.uint64(31)", "np.uint64(29)").replace(">> 31", ">> 29"))
    after = run("-c", HASHED, folder=tmp_path)[0]
    assert before != after == run("-c", HASHED, folder=tmp_path, MPI_GRAPHS_JIT="never")[0]


def test_a_kernel_whose_module_has_moved_is_built_again(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS.format(0, 10))
    (tmp_path / "old.py").write_text(OWN.format("a", "b").replace("first(Pair(1, 2))", "0").replace("pair.a", "pair"))
    run("-c", "import old; old.first(1)", folder=tmp_path)
    (tmp_path / "old.py").rename(tmp_path / "new.py")
    script = "import new; new.first(1); print(len(new.jit.compiled_afresh))"
    assert [run("-W", "error", "-c", script, folder=tmp_path)[-1] for _ in range(2)] == ["1", "0"]


def test_constants_helpers_and_the_order_of_fields_all_count(tmp_path):
    def outcome(fields, offset, factor):
        (tmp_path / "own.py").write_text(OWN.format(*fields))
        (tmp_path / "helpers.py").write_text(HELPERS.format(offset, factor))
        return run("own.py", folder=tmp_path)

    steps = [("ab", 0, 10), ("ab", 5, 10), ("ab", 5, 100), ("ba", 5, 100), ("ab", 0, 10)]
    assert [outcome(*step) for step in steps] == [["10", "1"], ["15", "1"], ["105", "1"], ["205", "1"], ["10", "0"]]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:900] + bytes(400) + data[1300:]], ids=range(2))
def test_a_damaged_cache_is_rebuilt(tmp_path, damage):
    built = run("-c", HASHED, folder=tmp_path)
    for path in (path for path in (tmp_path / "cache").rglob("*") if path.is_file()):
        path.write_bytes(damage(path.read_bytes()))
    assert [run("-c", HASHED, folder=tmp_path) for _ in range(2)] == [built, [built[0], "0"]]


def test_processors_that_share_a_cache_share_no_file(tmp_path):
    def files():
        return {path: path.read_bytes() for path in (tmp_path / "cache").rglob("*") if path.is_file()}

    built, before = run("-c", HASHED, folder=tmp_path), files()
    assert run("-c", HASHED, folder=tmp_path, NUMBA_CPU_NAME="generic") == built
    assert before.items() < files().items()


def test_one_rank_compiles_where_only_a_writable_file_can_be_locked(tmp_path):
    as_on_nfs = """
import errno, fcntl, os
def flock(file, operation, real=fcntl.flock):
    if fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(errno.EBADF, "")
    real(file, operation)
fcntl.flock = flock
from mpi4py import MPI
import numba, numpy as np
from mpi_graphs.kernels import jit
from mpi_graphs.graph.distinct import Distinct
MPI.COMM_WORLD.Barrier()
Distinct(np.array([5, 3, 5]))
total = MPI.COMM_WORLD.reduce(len(jit.compiled_afresh))
print(total or "")
"""
    assert run("-c", as_on_nfs, folder=tmp_path, ranks=3) == ["1"]


def test_a_first_run_tells_of_compiling_and_a_later_one_does_not(tmp_path):
    words, how = ("info", "ring:vertices=9"), {"env": {"NUMBA_CACHE_DIR": tmp_path, "MPI_GRAPHS_JIT": "always"}}
    assert [command(*words, **how).stderr.count("compiling for this computer") for _ in range(2)] == [1, 0]


def test_after_the_compile_command_a_large_job_compiles_nothing(tmp_path):
    how = {"env": {"NUMBA_CACHE_DIR": tmp_path / "cache"}, "cwd": tmp_path, "ranks": 2}
    assert "new kernels for components" in command("compile", "components", **how).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]
    (tmp_path / "large.csv").write_text("".join(f"n{i},n{i * j % 50021}\n" for i in range(50021) for j in range(2, 9)))
    done = command("components", "large.csv", "-o", "out.csv", **how)
    assert ("(compiler" in done.stdout, "compiling" in done.stderr) == (True, False)


def test_the_compile_command_refuses_what_it_cannot_do():
    assert "no problem 'ranks'" in refusal("compile", "ranks")
    assert "forbids" in refusal("compile", env={"MPI_GRAPHS_JIT": "never"})


def test_a_cached_kernel_loads_without_the_rest_of_the_compiler(tmp_path):
    """Hashing text needs symbols that only a part of the compiler defines."""
    (tmp_path / "own.py").write_text(
        "import sys\nfrom mpi_graphs.kernels import jit\n"
        "@jit.kernel\ndef hashed(text):\n    return hash(text)\n"
        "print(hashed('abcdefghij') == hash('abcdefghij'), 'numba.np.linalg' in sys.modules)"
    )
    assert [run("own.py", folder=tmp_path) for _ in range(2)] == [["True", "True"], ["True", "False"]]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.Cache._load_overload",
        "del caching.Cache._index_key",
        "caching.Cache._load_overload = lambda self: None",
        "del caching.Cache.cache_path",
        "del cpu.CPUTargetOptions.__base__._nrt",
    ],
    ids=range(5),
)
def test_if_numba_changes_kernels_are_compiled_without_a_cache_and_a_warning_says_so(tmp_path, change):
    (tmp_path / "own.py").write_text(
        f"from numba.core import caching, cpu\n{change}\nfrom mpi_graphs.kernels import jit\n"
        "@jit.lean_kernel\ndef double(x):\n    return 2 * x\nprint(double(4), double(0.5), *jit.compiled_afresh)"
    )
    done = python("own.py", cwd=tmp_path, env={"NUMBA_CACHE_DIR": tmp_path / "cache", "MPI_GRAPHS_JIT": "always"})
    assert done.stdout == "8 1.0 double double\n", done.stderr
    assert done.stderr.count("compiles its kernels anew") == 1


@pytest.mark.parametrize("is_moved", [False, True], ids=["beside the package", "in a named folder"])
def test_a_filled_cache_serves_those_who_cannot_write_it(tmp_path, is_moved):
    unable_to_write = """
import os, tempfile
def refuse(*arguments, **keywords):
    raise PermissionError
os.access, tempfile.TemporaryFile = lambda path, mode: mode != os.W_OK, refuse
"""
    (tmp_path / "own.py").write_text(OWN.format("a", "b"))
    (tmp_path / "helpers.py").write_text(HELPERS.format(0, 10))
    place = {} if is_moved else {"NUMBA_CACHE_DIR": ""}
    assert run("-c", "import own", folder=tmp_path, **place) == ["10", "1"]
    assert run("-c", unable_to_write + "import own", folder=tmp_path, **place) == ["10", "0"]
