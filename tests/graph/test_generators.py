import itertools
import zlib

import networkx as nx
import numpy as np
import pytest
from mpi4py import MPI

from mpi_graphs import load_graph
from support import edges_of


@pytest.mark.parametrize(
    ("spec", "axes", "diagonals"),
    [("grid2d:", 2, False), ("grid2d:neighbors=8,", 2, True), ("grid3d:", 3, False), ("grid3d:neighbors=26,", 3, True)],
)
def test_grids(spec, axes, diagonals):
    points = list(enumerate(itertools.product(range(4), repeat=axes)))
    norm = np.max if diagonals else np.sum
    expected = [(i, j) for i, p in points for j, q in points if norm(np.abs(np.subtract(p, q))) == 1]
    assert edges_of(load_graph(spec + "side=4")) == expected


def test_tree_and_ring():
    assert edges_of(load_graph("tree:vertices=15")) == sorted(nx.balanced_tree(2, 3).to_directed().edges)
    assert edges_of(load_graph("ring:vertices=9")) == sorted(nx.cycle_graph(9).to_directed().edges)


def test_fanouts_are_those_of_table_1(compiled):
    normal = load_graph("normal:vertices=20000,degree=8")
    assert (normal.out_degrees().mean(), normal.loop_count, normal.repeat_count) == (16, 0, 0)
    assert normal.out_degrees().std() == pytest.approx(4, rel=0.03)
    degrees = load_graph("scale-free:vertices=20000,degree=8").out_degrees()
    assert (degrees.mean(), degrees.min()) == (pytest.approx(16, rel=0.01), 8)
    assert (degrees >= 80).mean() == pytest.approx(8 * 9 / (80 * 81), rel=0.2)  # Barabasi and Albert's law


def test_the_web_has_dead_ends_closed_sites_and_local_links(compiled):
    graph = load_graph("web:vertices=20000")
    assert (graph.vertex_count, graph.edge_count) == (20_000, 200_000)
    assert (graph.out_degrees() == 0).mean() == pytest.approx(0.15, abs=0.015)
    assert (np.abs(graph.sources() - graph.targets) < 400).mean() == pytest.approx(0.91, abs=0.02)
    closed = [part for part in nx.attracting_components(nx.DiGraph(edges_of(graph))) if len(part) > 30]
    assert len(closed) > 2


@pytest.mark.parametrize(("degree", "reach"), [(5, 3), (7, 1)])
def test_a_geometric_graph_joins_near_points_once(degree, reach):
    graph = load_graph(f"geometric:side=20,degree={degree},reach={reach}")
    steps = {
        (abs(source // 20 - target // 20), abs(source % 20 - target % 20)) for source, target, *_ in edges_of(graph)
    }
    assert (graph.vertex_count, graph.edge_count, graph.repeat_count) == (400, 400 * degree, 0)
    assert steps == set(itertools.product(range(reach + 1), repeat=2)) - {(0, 0)}


def test_roads_are_half_of_a_planar_triangulation_with_its_lengths():
    edges = edges_of(graph := load_graph("road:side=30"))
    roads = nx.Graph((source, target) for source, target, _ in edges)
    assert (roads.number_of_edges(), graph.repeat_count) == ((2 * 30 * 29 + 29**2) // 2, 0)
    assert nx.is_planar(roads)
    assert len(max(nx.connected_components(roads), key=len)) > 0.9 * 900
    for source, target, length in edges:
        rows, columns = np.abs(np.subtract(divmod(source, 30), divmod(target, 30)))
        assert max(rows, columns) == 1
        assert abs(length - 1000 * np.hypot(rows, columns)) < 700
    assert load_graph("road:side=30", weights=False).weights is None


@pytest.mark.mpi
@pytest.mark.parametrize("spec", ["web:vertices=120", "web:vertices=1", "road:side=2", "road:side=6"])
def test_lifelike_graphs_do_not_depend_on_the_ranks(spec):
    assert edges_of(load_graph(spec)) == edges_of(load_graph(spec, MPI.COMM_SELF))


def test_rewiring_moves_that_share_of_the_edges():
    grid, rewired = (set(edges_of(load_graph(f"grid2d:side=40,rewire={share}"))) for share in (0, 0.25))
    assert len(grid - rewired) / len(grid) == pytest.approx(0.25, abs=0.005)


def test_shortcuts_come_on_top_of_the_grid():
    grid, more = (edges_of(load_graph(f"grid2d:side=40,shortcuts={share}")) for share in (0, 0.25))
    assert set(grid) < set(more)
    assert len(more) == pytest.approx(1.25 * len(grid), abs=6)  # a few fall on the grid's own


def test_rafievs_growth_joins_old_vertices(compiled):
    graph = load_graph("scale-free:vertices=20000,degree=8,growth=rafiev")
    degrees = graph.out_degrees()
    assert (degrees.mean(), graph.loop_count, graph.repeat_count) == (16, 0, 0)
    assert (degrees[-100:].mean(), degrees.min()) == (pytest.approx(1, abs=0.5), 1)
    assert degrees.argmax() < 100
    assert nx.is_connected(nx.Graph(edges_of(graph)))


@pytest.mark.parametrize(
    ("spec", "checksum"),
    [
        ("scale-free:vertices=200,degree=3,seed=5", 4180594530),
        ("grid2d:side=12,neighbors=8,rewire=0.2,weights=1-9", 2907337096),
    ],
)
def test_seeded_graphs_are_those_of_the_first_release(spec, checksum):
    assert zlib.crc32(np.array(edges_of(load_graph(spec)), np.int64).tobytes()) == checksum


@pytest.mark.mpi
@pytest.mark.parametrize(
    "spec",
    [
        "grid3d:side=3,rewire=0.3,shortcuts=0.2",
        "normal:vertices=30",
        "scale-free:vertices=30,degree=3",
        "scale-free:vertices=30,degree=3,growth=rafiev",
    ],
)
def test_they_do_not_depend_on_the_ranks_and_weigh_both_ways_alike(spec):
    edges = edges_of(load_graph(spec + ",weights=1-99"))
    assert edges == edges_of(load_graph(spec + ",weights=1-99", MPI.COMM_SELF))
    assert edges == sorted((target, source, weight) for source, target, weight in edges)
