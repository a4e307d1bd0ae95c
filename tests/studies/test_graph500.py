import math
import statistics

import networkx as nx
import numpy as np
import pytest

from mpi_graphs.errors import VerificationError
from mpi_graphs.studies import graph500
from mpi_graphs.studies.graph500.statistics import rate_statistics
from mpi_graphs.studies.graph500.tuples import Tuples, generate
from mpi_graphs.studies.graph500.validation import Validator
from support import command, refusal

INF = math.inf
#: A square 0-1-2-3 with a repeat and a loop; 4 and 5 hang on 2, and are joined at no cost; 6-7 lies apart.
EDGES = [(0, 1, 1), (1, 2, 1), (2, 3, 4), (3, 0, 1), (1, 0, 3), (2, 2, 1), (2, 4, 1), (2, 5, 1), (4, 5, 0), (6, 7, 1)]
DISTANCES, PARENTS = [0, 1, 2, 1, 3, 3, INF, INF], [0, 0, 1, 0, 2, 2, -1, -1]


def check(comm, distances, parents, is_weighted=True):
    columns = np.array(EDGES)[slice(*comm.share(len(EDGES)))].T
    bounds = np.arange(comm.size + 1) * len(PARENTS) // comm.size
    own = slice(*bounds[comm.rank : comm.rank + 2])
    validator = Validator(comm, Tuples(columns[0].copy(), columns[1].copy(), columns[2].astype(np.float32)), bounds)
    return validator.check(0, np.array(distances, float)[own], np.array(parents)[own], is_weighted)


def changed(values, changes):
    return [changes.get(place, value) for place, value in enumerate(values)]


@pytest.mark.mpi
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_valid_tree_counts_all_tuples_of_its_component(comm, both_ways, is_weighted):
    assert check(comm, DISTANCES, PARENTS, is_weighted) == 9


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("distances", "parents", "fault"),
    [
        ({}, {4: 5, 5: 4}, "cycle"),
        ({3: 0.5}, {}, "no edge to their parent"),
        ({3: 6}, {3: 2}, "edges are shorter"),
        ({3: INF}, {3: -1}, "leave the tree's component"),
        ({}, {4: 1}, "no edge to their parent"),
        ({6: 1, 7: 2}, {6: 0, 7: 6}, "no edge to their parent"),
        ({}, {0: 1}, "the root is not"),
        ({}, {3: -1}, "a parent and no distance"),
    ],
    ids=range(8),
)
def test_each_rule_fails_a_tree_that_breaks_it(comm, distances, parents, fault):
    with pytest.raises(VerificationError, match=fault):
        check(comm, changed(DISTANCES, distances), changed(PARENTS, parents))


@pytest.mark.mpi
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_searches_are_networkxs(comm, both_ways, is_weighted):
    tuples = generate(comm, 6, 4, seed=1)
    oracle, graph = nx.MultiGraph(), graph500.construct(comm, tuples)
    oracle.add_weighted_edges_from(zip(*(comm.allgatherv(column).tolist() for column in tuples), strict=True))
    roots = graph500.sample_roots(graph, 1)
    assert sorted(roots) == sorted(vertex for vertex in oracle if set(oracle[vertex]) - {vertex})
    distances, parents = graph500.search(graph, roots[0], is_weighted)
    lengths = nx.single_source_dijkstra_path_length(oracle, roots[0], weight="weight" if is_weighted else None)
    assert comm.allgatherv(distances).tolist() == [lengths.get(vertex, INF) for vertex in range(graph.vertex_count)]
    reached = Validator(comm, tuples, graph.bounds).check(roots[0], distances, parents, is_weighted)
    assert reached == oracle.subgraph(lengths).number_of_edges()


@pytest.mark.mpi
def test_the_tuples_have_the_specifications_distribution(comm):
    starts, ends, weights = map(comm.allgatherv, generate(comm, 1, 10_000, seed=0))
    shares = np.sort(np.bincount(2 * starts + ends)) / len(starts)
    assert shares == pytest.approx([0.05, 0.19, 0.19, 0.57], abs=0.01)
    assert np.histogram(weights, 4, (0, 1))[0] / len(weights) == pytest.approx([0.25] * 4, abs=0.01)


def test_rates_have_a_harmonic_mean():
    found = rate_statistics(np.array([1.0, 2.0, 4.0, 4.0]), "TEPS")
    assert found["harmonic_mean_TEPS"] == pytest.approx(statistics.harmonic_mean([1, 2, 4, 4]))
    assert found["harmonic_stddev_TEPS"] == pytest.approx(statistics.stdev([1, 0.5, 0.25, 0.25]) * 2**2 / 3**0.5)
    assert found["firstquartile_TEPS"] == 1.5


def test_the_report_has_the_specifications_fields():
    report = dict(line.split(":") for line in command("graph500", "--scale", 7, ranks=2).stdout.splitlines())
    quartiles = ("min", "firstquartile", "median", "thirdquartile", "max")
    names = [f"{each}_{name}" for name in ("time", "nedge") for each in (*quartiles, "mean", "stddev")]
    names += [f"{each}_TEPS" for each in (*quartiles, "harmonic_mean", "harmonic_stddev")]
    assert {f"{kernel}_{name}" for kernel in ("bfs", "sssp") for name in names} < report.keys()
    assert [int(report[name]) for name in ("SCALE", "edgefactor", "NBFS")] == [7, 16, 64]


@pytest.mark.parametrize(("scale", "problem"), [(0, "--scale must be from 1"), (40, "GB of memory")])
def test_an_impossible_scale_is_refused(scale, problem):
    assert problem in refusal("graph500", "--scale", scale)
