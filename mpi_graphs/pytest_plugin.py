"""The pytest plugin: the fixture `spin_comm`, and the marker of that name. Loading it starts no MPI."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from mpi_graphs.comm.spinmpi.world.emulate import EmulatedComm

_EMULATION = pytest.StashKey[tuple[ExitStack, "EmulatedComm"]]()
_KEYWORDS_OF_EMULATE = ("strict", "overrides", "rings", "cores", "wire")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "spin_comm(platform='spin5', **values): the board of the spin_comm fixture. The values are keywords of "
        "mpi_graphs.emulate, or replace the platform's, as in pacing_ns=0",
    )


@pytest.fixture
def spin_comm(request: pytest.FixtureRequest) -> Iterator[EmulatedComm]:
    """An mpi4py communicator whose ranks are the cores of an emulated SpiNNaker board. `ledger()` has their costs."""
    from mpi_graphs.library.emulating import emulate

    marker = request.node.get_closest_marker("spin_comm")
    values: dict[str, Any] = dict(marker.kwargs) if marker else {}
    if "workers" in values:
        pytest.fail("spin_comm has a core for each rank; for more, call mpi_graphs.run_mpi with `workers`", False)
    keywords = {name: values.pop(name) for name in ("platform", *_KEYWORDS_OF_EMULATE) if name in values}
    keywords["overrides"] = {**(keywords.get("overrides") or {}), **values}
    with ExitStack() as emulation:
        comm = emulation.enter_context(emulate(*(marker.args if marker else ()), **keywords))
        request.node.stash[_EMULATION] = emulation, comm
        yield comm


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_setup(item: pytest.Item) -> Generator[None, Any, Any]:
    return (yield from _on_all_ranks(item, "the end of the test's set-up"))


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, Any]:
    return (yield from _on_all_ranks(item, "the end of the test"))


def _on_all_ranks(item: pytest.Item, end: str) -> Generator[None, Any, Any]:
    """Wrap a phase of a test, so that a failure on one rank fails that phase on all."""
    __tracebackhide__ = True
    try:
        try:
            outcome = yield
        except pytest.skip.Exception:
            _await_others(item, end)
            raise
        _await_others(item, end)
        return outcome
    except BaseException as error:
        if _EMULATION in item.stash and not isinstance(error, pytest.skip.Exception):
            item.stash[_EMULATION][0].__exit__(type(error), error, error.__traceback__)
        raise


def _await_others(item: pytest.Item, end: str) -> None:
    if _EMULATION in item.stash:
        item.stash[_EMULATION][1].await_others(end)
