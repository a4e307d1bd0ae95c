import csv
from collections import Counter

import h5py
import networkx as nx
import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import apsp, knockouts, sssp
from mpi_graphs.algorithms.apsp import searches
from mpi_graphs.errors import CapacityError, InputError, VerificationError
from support import STORED, awkward_edges, command, labels_of, refusal, slow, summary_of, to_networkx

EDGES = awkward_edges(vertices=24, edges=50)
POETS = {"platform": "poets", "boxes": 1}


def distances(oracle, unweighted):
    return dict(nx.all_pairs_dijkstra_path_length(oracle, weight=None if unweighted else "weight"))


def figures(found):
    lengths = [length for source, row in found.items() for target, length in row.items() if target != source]
    return {"mean_distance": pytest.approx(np.mean(lengths)), "diameter": max(lengths), "connected_pairs": len(lengths)}


def check(graph, path, unweighted, **options):
    result, found = (
        apsp(graph, unweighted=unweighted, matrix=path, **options),
        distances(to_networkx(graph), unweighted),
    )
    assert result.to_dict() == {source: max(row.values()) for source, row in found.items()}
    assert {name: result.facts[name] for name in figures(found)} == figures(found)
    width, counts = result.facts["histogram"].values()
    binned = Counter(length // width for s, row in found.items() for t, length in row.items() if s != t)
    assert counts == [binned[index] for index in range(len(counts))]
    with h5py.File(path, locking=False) as file:
        labels = labels_of(graph)
        assert file["labels"][:].tolist() == file["sources"][:].tolist() == labels
        assert file["distances"][:].tolist() == [[found[s].get(t, np.inf) for t in labels] for s in labels]
    return result


@pytest.mark.mpi
@pytest.mark.parametrize("unweighted", [True, False])
def test_native_matches_networkx(folder, monkeypatch, both_ways, unweighted):
    monkeypatch.setattr(searches, "_MOST_ROW_BYTES", 1000)
    graph = load_graph([(source, target, weight * 12.5) for source, target, weight in EDGES])
    result = check(graph, folder / "matrix.h5", unweighted)
    assert apsp(graph, unweighted=unweighted).facts == result.facts
    assert "same eccentricities" in result.verify()
    result.values += 1
    with pytest.raises(VerificationError):
        result.verify()


def test_more_sources_than_one_batch(tmp_path, compiled):
    check(load_graph("grid2d:side=24,rewire=0.02"), tmp_path / "matrix.h5", True)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("options", "unweighted", "shape"),
    [
        ({"scaling": "data"}, True, (24, 1, 1)),
        ({"scaling": "cloning", "mode": "async"}, True, (1, 24, 1)),
        ({"width": 5, "clones": 2, "overrides": {"most_edges_per_vertex": 4}}, False, (5, 2, 3)),
    ],
    ids=str,
)
def test_poets_matches_networkx(folder, options, unweighted, shape):
    facts = check(load_graph(EDGES), folder / "matrix.h5", unweighted, **POETS, **options).facts
    assert (facts["width"], facts["clones"], facts["runs"]) == shape


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_data_scaling_over_several_messages(tmp_path, compiled, mode):
    check(load_graph("normal:vertices=440,degree=2"), tmp_path / "m.h5", True, scaling="data", mode=mode, **POETS)


def test_the_scalings_trade_time_for_memory():
    graph = load_graph("ring:vertices=8")
    time, data, cloning = (apsp(graph, scaling=scaling, **POETS).ledger for scaling in ("time", "data", "cloning"))
    assert time.totals["messages"] == cloning.totals["messages"] == 8 * 16 > data.totals["messages"]
    assert time.overview()["seconds"] > 6 * cloning.overview()["seconds"]
    assert cloning.memory_bytes["dram"].sum() == 8 * time.memory_bytes["dram"].sum()
    with pytest.raises(CapacityError, match="out of memory on poets"):
        apsp(load_graph("ring:vertices=40000"), scaling="cloning", **POETS)


@pytest.mark.mpi
def test_sources(write):
    graph = load_graph(EDGES)
    chosen, found = labels_of(graph)[3:9:2], distances(to_networkx(graph), False)
    for sources in (chosen, write("vertex\n" + "\n".join(map(str, chosen)), "sources.txt")):
        result = apsp(graph, sources=sources)
        assert [label for label, value in result.to_dict().items() if value is not None] == chosen
        assert result.facts["mean_distance"] == figures({label: found[label] for label in chosen})["mean_distance"]
    assert apsp(graph, sources=5).facts["sources"] == 5


@pytest.mark.mpi
def test_ca_hepph(data, compiled):
    facts = apsp(load_graph(data / "ca-HepPh.txt")).facts
    assert (facts["diameter"], facts["mean_distance"]) == (13, 4.672621284777634)


@pytest.mark.mpi
@pytest.mark.parametrize("unweighted", [True, False])
def test_knockouts_match_networkx(unweighted):
    graph = load_graph(EDGES)
    oracle, labels = to_networkx(graph), labels_of(graph)
    sets = [labels[:1], labels[2:9], [EDGES[0][0]] * 2, labels[::3], labels]
    emptied, *rows = knockouts(graph, sets, unweighted=unweighted).facts["knockouts"]
    assert (emptied["set"], emptied["mean_distance"], emptied["connected_pairs"]) == (5, None, 0)
    for row in rows:
        expected = figures(distances(oracle.subgraph(set(labels) - set(sets[row["set"] - 1])), unweighted))
        assert {name: row[name] for name in expected} == expected
    assert [row["mean_distance_change"] for row in rows] == sorted(
        (row["mean_distance_change"] for row in rows), reverse=True
    )


@pytest.mark.mpi
@pytest.mark.parametrize("text", ["Ann Lee\nBo,Cy\n", '\ufeff# sets\r\n"Ann Lee";\r\n;\r\nBo;Cy', '"Ann Lee"\nBo Cy'])
def test_knockout_files(write, text):
    graph = load_graph([("Ann Lee", "Bo"), ("Bo", "Cy"), ("Cy", "Di")])
    rows = knockouts(graph, write(text, "sets.txt"), rank_by="connected_pairs").facts["knockouts"]
    assert [(row["vertices"], row["connected_pairs"]) for row in rows] == [("Bo Cy", 0), ("Ann Lee", 3)]
    with pytest.raises(InputError, match="line 2: 'Ed' is not a vertex"):
        knockouts(graph, write("Bo\nCy Ed\n", "sets.txt"))


@slow
def test_the_commands_example():
    assert "mean distance 2.6" in command("apsp", "--boxes", 1, ranks=2).stdout


def test_the_command(tmp_path):
    summary = summary_of("apsp", "ring:vertices=9", "--sources", "1,2", "--matrix", "-o", tmp_path / "run.h5")
    assert (summary["result"]["mean_distance"], summary["result"]["diameter"]) == (2.5, 4)
    assert h5py.File(tmp_path / "run.matrix.h5")["distances"].shape == (2, 9)
    (tmp_path / "sets.txt").write_text("0 4\n1\n")
    done = command("apsp", "ring:vertices=9", "--knockouts", tmp_path / "sets.txt", "-o", tmp_path / "k.csv", ranks=2)
    assert "most harmful" in done.stdout
    assert [row["set"] for row in csv.DictReader((tmp_path / "k.csv").read_text().splitlines())] == ["2", "1"]
    assert "see --sources" in refusal("apsp", "random:vertices=9000000,edges=1", "--matrix", tmp_path / "huge.h5")


def test_version_1_of_the_matrix_file_is_what_is_written(tmp_path):
    apsp(load_graph(STORED / "graph-v1.h5"), matrix=tmp_path / "matrix.h5")
    with h5py.File(STORED / "matrix-v1.h5") as stored, h5py.File(tmp_path / "matrix.h5") as fresh:
        assert dict(stored.attrs) == dict(fresh.attrs)
        assert {name: stored[name][:].tolist() for name in stored} == {name: fresh[name][:].tolist() for name in fresh}


def test_rounded_weights_are_verified_within_the_allowance(naming_flags):
    graph = load_graph([(0, 1, 10.04), (1, 2, 200), (2, 0, 300)])
    assert "moved the answer" in apsp(graph, "poets", weight_scale=1, boxes=1).verify()
    with pytest.raises(VerificationError, match="raise --weight-scale"):
        apsp(graph, "poets", weight_scale=0.01, boxes=1).verify()


def test_a_tuple_that_is_a_label_may_stand_alone():
    graph = load_graph(nx.grid_2d_graph(3, 3))
    assert knockouts(graph, [(1, 1)]).facts == knockouts(graph, [[(1, 1)]]).facts
    assert sssp(graph, source=(0, 0), targets=(2, 2)).facts["paths"][0]["distance"] == 4
    with pytest.raises(InputError, match="'zz'"):
        graph.require("zz", "the source")
