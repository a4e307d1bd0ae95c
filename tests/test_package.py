import doctest
import importlib
import re
import shutil
import zipfile

import grimp
import networkx as nx
import pytest

from support import ROOT, python

HEAVY = "{'mpi4py.MPI', 'numba', 'matplotlib', 'networkx'}"
KERNEL = """
import numpy as np
from mpi_graphs.kernels import jit
from mpi_graphs.graph.distinct import Distinct
assert Distinct(np.array([5, 3, 5])).values.tolist() == [3, 5]
print(len(jit.compiled_afresh), end="")
"""


def test_importing_starts_nothing():
    script = f"import sys, mpi_graphs.algorithms; from mpi_graphs import load_graph; print({HEAVY} & set(sys.modules))"
    assert python("-c", script).stdout == "set()\n"


def test_no_imports_go_round_in_a_circle():
    """The backend's does, so that its conversion, which needs NumPy, is loaded only for a call that is taken."""
    imports = grimp.build_graph("mpi_graphs", cache_dir=None)
    edges = [
        (module, other) for module in imports.modules for other in imports.find_modules_directly_imported_by(module)
    ]
    lazy = ("mpi_graphs", "mpi_graphs.algorithms", "mpi_graphs.backend.kept")
    assert list(nx.simple_cycles(nx.DiGraph(edge for edge in edges if edge[0] not in lazy), 8)) == []


def test_a_command_imports_no_other_problem():
    script = "import sys; from mpi_graphs.cli import main; main(['components', 'ring:vertices=3']); print(*sys.modules)"
    assert set(re.findall(r"mpi_graphs\.algorithms\.(\w+)\.", python("-c", script).stdout)) == {"components"}


def test_a_small_job_does_not_load_numba():
    script = f"import sys; from mpi_graphs.cli import main; main(['pagerank']); print({HEAVY} & set(sys.modules))"
    assert python("-c", script).stdout.endswith("{'mpi4py.MPI'}\n")


def test_one_rank_compiles_and_a_second_run_compiles_nothing(tmp_path):
    env = {"NUMBA_CACHE_DIR": tmp_path, "MPI_GRAPHS_JIT": "always"}
    assert sorted(python("-c", KERNEL, ranks=3, env=env).stdout) == ["0", "0", "1"]
    assert python("-c", KERNEL, env=env).stdout == "0"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The files of a wheel, built from a copy of the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "tests"))
    done = python("-c", "from setuptools.build_meta import build_wheel; build_wheel('..')", cwd=folder / "source")
    assert done.returncode == 0, done.stderr
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def test_a_wheel_holds_every_module_and_finds_its_platforms(installed):
    def modules(root):
        return {path.relative_to(root) for path in (root / "mpi_graphs").rglob("*.py")}

    assert modules(installed) == modules(ROOT)
    script = "from mpi_graphs.hardware.platform import built_in_files; print(built_in_files()['spin5'])"
    assert python("-c", script, cwd=installed).stdout.startswith(str(installed))


def test_an_unwritable_cache_falls_back_quietly(installed):
    # Files where the folders would be, because permissions do not stop root.
    for package in [*installed.rglob("__init__.py")]:
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    blocked = installed / "mpi_graphs" / "py.typed"
    done = python(
        "-c", KERNEL, cwd=installed, env={"HOME": blocked, "XDG_CACHE_HOME": blocked, "MPI_GRAPHS_JIT": "always"}
    )
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "path", [path for path in sorted((ROOT / "mpi_graphs").rglob("*.py")) if ">>> " in path.read_text()], ids=str
)
def test_docstring_examples(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted > 0) == (0, True)


def test_a_vertex_program_is_cached_too():
    script = """
from mpi_graphs import load_graph
from mpi_graphs.kernels import jit
from mpi_graphs.algorithms import sssp
sssp(load_graph("ring:vertices=5"), mode="async")
print(jit.compiled_afresh)
"""
    assert [python("-c", script, env={"MPI_GRAPHS_JIT": "always"}).stdout for _ in range(2)][1] == "[]\n"


@pytest.mark.parametrize("name", ["jit", "specialise", "intrinsics"])
def test_a_module_that_has_moved_imports_by_its_released_path(name):
    assert importlib.import_module(f"mpi_graphs.{name}") is importlib.import_module(f"mpi_graphs.kernels.{name}")
