from collections import Counter

import networkx as nx
import pytest

from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.context import Context, board_chips
from mpi_graphs.hardware.spinnaker.costs import Costs, Work
from mpi_graphs.hardware.spinnaker.memory import CoreMemory

SPIN5 = load_platform("spin5")


def test_rings():
    assert list(Counter(chip.ring for chip in board_chips(SPIN5)).values()) == [1, 3, 5, 7, 8, 8, 8, 8]
    assert sorted(board_chips(load_platform("spin3"))) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_hops_are_shortest_paths_over_the_six_links():
    chips = board_chips(SPIN5)
    mesh = nx.Graph((a, b) for a in chips for b in chips if (b.x - a.x, b.y - a.y) in ((1, 0), (0, 1), (1, 1)))
    assert dict(nx.all_pairs_shortest_path_length(mesh)) == {a: {b: a.hops_to(b) for b in chips} for a in chips}


@pytest.mark.parametrize(("given", "expected"), [({}, (7, 1)), ({"rings": 4}, (4, 2)), ({"cores": 3}, (3, 3))])
def test_the_contexts_of_48_workers(given, expected):
    context = Context(SPIN5, 48, **given)
    assert (context.rings, context.cores, context.is_exact) == (*expected, True)


def test_every_rank_count_is_placed_in_order_and_reports_up_to_the_board_manager():
    for size in [*range(1, 70), 500, 767, 768]:
        context = Context(SPIN5, size)
        places = list(zip(context.chip, context.core, strict=True))
        assert places == sorted(set(places))
        assert len(places) == size
        assert max(context.cores_on.values()) - min(context.cores_on.values()) <= 1
        tree = nx.DiGraph((step[1], rank) for rank, step in enumerate(context.reports_to) if step)
        assert size == 1 or nx.descendants(tree, 0) == set(range(1, size))


def test_contexts_that_do_not_exist(naming_flags):
    with pytest.raises(CapacityError, match="at most 768"):
        Context(SPIN5, 769)
    with pytest.raises(CapacityError, match="at most 8"):
        Context(SPIN5, 9, rings=1, cores=2)
    with pytest.raises(InputError, match="--rings must be from 0 to 1"):
        Context(load_platform("spin3"), 1, rings=2)


def test_an_array_takes_dtcm_exactly_when_it_fits():
    memory = CoreMemory(SPIN5, Context(SPIN5, 48), 0)
    free = 65536 - 4 * 272 - 1024 - 13 * 48
    memory.place({"too big": free + 1, "fits": free, "late": 1}, {})
    assert memory.tier == {"library": "dtcm", "too big": "sdram", "fits": "dtcm", "late": "sdram"}


def test_sdram_is_slower_and_shared():
    def seconds(tier, sharers):
        return Costs(SPIN5).work(Work(alu=1000, accesses={"a": 1000}), {"a": tier}, sharers)[1]

    assert seconds("dtcm", 1) == seconds("dtcm", 16) < seconds("sdram", 1) < seconds("sdram", 4) < seconds("sdram", 16)
    assert seconds("sdram", 16) == pytest.approx(16 * 32 * 1000 * 1000, rel=0.05)  # the controller's bandwidth
