"""Tests marked `mpi` run on one rank with all the others, and again under mpirun on several."""

import pytest
from hypothesis import HealthCheck, settings

from mpi_graphs.comm.plain import communicator
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import keeping_flags
from support import DATA

WAYS = ("interpreted", "compiled")
#: They come first, so that neither worker is left to finish one alone.
_SLOW_FILES = {
    f"test_{name}.py"
    for name in ("reproduce", "faults", "backend", "docs", "examples", "fit", "ranks", "slurm", "kernel_cache")
}

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests that compile kernels")
    parser.addoption("--way", choices=WAYS, help="of the tests that run both ways, keep only this one")


def pytest_collection_modifyitems(config, items):
    def is_wanted(item):
        way = item.callspec.params["both_ways"] if "both_ways" in item.fixturenames else None
        compiles = way == "compiled" or not {"compiled", "small_job"}.isdisjoint(item.fixturenames)
        is_other_way = way and config.getoption("--way") not in (None, way)
        return not is_other_way and not (compiles and config.getoption("--quick"))

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = sorted(filter(is_wanted, items), key=lambda item: item.path.name not in _SLOW_FILES)


@pytest.fixture(autouse=True)
def interpreted_unless_asked():
    """Otherwise the tests that ran before would decide."""
    with jit.forced(False):
        yield


@pytest.fixture
def compiled():
    with jit.forced(True):
        yield


@pytest.fixture(params=WAYS)
def both_ways(request):
    with jit.forced(request.param == "compiled"):
        yield


@pytest.fixture
def naming_flags():
    """Errors read as on the command line."""
    with keeping_flags():
        yield


@pytest.fixture
def comm():
    return communicator()


@pytest.fixture
def folder(comm, tmp_path_factory):
    """A temporary folder that all ranks share."""
    return comm.bcast(lambda: tmp_path_factory.mktemp("shared"))


@pytest.fixture
def write(comm, folder):
    def write(content, name="graph.txt"):
        comm.barrier()
        comm.bcast(lambda: (folder / name).write_bytes(content.encode() if isinstance(content, str) else content))
        return folder / name

    return write


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the public graphs are absent; name their folder in MPI_GRAPHS_TEST_DATA")
    return DATA
