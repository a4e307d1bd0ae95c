"""The programs in examples/ run as their first lines say, and their answers are right."""

import itertools
import json
import math

import networkx as nx

from mpi_graphs import load_graph
from support import ROOT, command, python

EXAMPLES = ROOT / "examples"


def printed_by(name, *words, **how):
    done = python(EXAMPLES / name, *words, **how)
    assert done.returncode == 0, done.stderr
    return done.stdout


def simple_graph(source):
    return nx.Graph(load_graph(source, undirected=True, simple=True).to_networkx())


def mean_distance(graph):
    lengths = [length for _, row in nx.all_pairs_shortest_path_length(graph) for length in row.values() if length]
    return sum(lengths) / len(lengths)


def test_protein_knockouts():
    network = simple_graph("scale-free:vertices=300,degree=2")
    centrality = nx.harmonic_centrality(network)
    pairs = itertools.combinations(sorted(centrality, key=centrality.get)[-5:], 2)
    worst = max(mean_distance(nx.restricted_view(network, pair, ()).copy()) for pair in pairs)
    whole, first, *_ = printed_by("protein_knockouts.py", ranks=2).splitlines()
    assert f"{mean_distance(network):.3f}" in whole
    assert first.endswith(f"{worst:.3f}")


def test_road_distances():
    lengths = nx.multi_source_dijkstra_path_length(load_graph("road:side=40").to_networkx(), [410, 1230])
    remotest = max(lengths, key=lengths.get)
    assert f"The remotest is {remotest}: {lengths[remotest]:,.0f} from" in printed_by("road_distances.py", ranks=2)


def test_k_core():
    members = len(nx.k_core(simple_graph("normal:vertices=300,degree=3"), 4))
    assert 0 < members < 300
    assert printed_by("k_core.py").count(f": {members} vertices in the 4-core") == 3


def test_heat_on_the_board():
    """Each step is two tosses of a coin."""
    done = command("run", "--platform", "spin5", EXAMPLES / "heat_on_the_board.py", ranks=4)
    assert f"{math.comb(100, 50) / 2**100:.2%}" in done.stdout
    assert "communication and declared work" in done.stderr


def test_the_notebook(tmp_path):
    cells = json.loads((EXAMPLES / "karate_club.ipynb").read_text())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    check = "print([member for member, _ in on_board.top(2)], table.side[33] != table.side[0])"
    done = python("-c", "\n".join([*code, check]), cwd=tmp_path, env={"MPLBACKEND": "agg"})
    assert done.stdout == "[33, 0] True\n", done.stderr


def test_triangles(tmp_path):
    graph = "normal:vertices=12,degree=2"
    printed = printed_by("triangles.py", graph, cwd=tmp_path, env={"MPI_GRAPHS_JIT": "never"})
    assert printed.startswith(f"{sum(nx.triangles(simple_graph(graph)).values()) // 3} triangles.")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["triangles.h5", "triangles.pdf", "triangles.tex"]
    assert len((EXAMPLES / "triangles.py").read_text().splitlines()) < 80


def test_key_people():
    network = nx.les_miserables_graph()
    centrality = nx.betweenness_centrality(network)
    first = max(centrality, key=centrality.get)
    printed = printed_by("key_people.py", ranks=2)
    assert f"{sum(nx.triangles(network).values()) // 3} triangles" in printed
    assert (
        f"through:\n  {first}: {centrality[first]:.1%} of them; clustering {nx.clustering(network, first):.2f}"
        in printed
    )
