"""Tests marked `mpi` run on one rank with all the others, and again under mpirun on several."""

import pytest
from hypothesis import HealthCheck, settings

from mpi_graphs import jit
from mpi_graphs.comm.plain import communicator
from support import DATA

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests that compile kernels")


def pytest_collection_modifyitems(config, items):
    def compiles(item):
        is_compiled_way = "both_ways" in item.fixturenames and item.callspec.params["both_ways"] == "compiled"
        return is_compiled_way or not {"compiled", "small_job"}.isdisjoint(item.fixturenames)

    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=list(filter(compiles, items)))
        items[:] = [item for item in items if not compiles(item)]


@pytest.fixture(autouse=True)
def interpreted_unless_asked():
    """Otherwise the tests that ran before would decide."""
    with jit.forced(False):
        yield


@pytest.fixture
def compiled():
    with jit.forced(True):
        yield


@pytest.fixture(params=["interpreted", "compiled"])
def both_ways(request):
    with jit.forced(request.param == "compiled"):
        yield


@pytest.fixture
def comm():
    return communicator()


@pytest.fixture
def folder(comm, tmp_path_factory):
    """A temporary folder that all ranks share."""
    return comm.from_root(lambda: tmp_path_factory.mktemp("shared"))


@pytest.fixture
def write(comm, folder):
    def write(content, name="graph.txt"):
        comm.barrier()
        comm.from_root(lambda: (folder / name).write_bytes(content.encode() if isinstance(content, str) else content))
        return folder / name

    return write


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the public graphs are absent; name their folder in MPI_GRAPHS_TEST_DATA")
    return DATA
