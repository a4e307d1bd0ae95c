"""Handlers that read their out-edges, totals over all vertices, and METIS on the board."""

import math

import networkx as nx
import numpy as np
import pytest

import mpi_graphs
from mpi_graphs import load_graph, out_edges, run_program
from mpi_graphs.errors import InputError, ProgramError

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(300)]

MACHINES = {
    "native": ("native", {}),
    "poets": ("poets", {"boxes": 1}),
    "poets by metis": ("poets", {"boxes": 1, "mapping": "metis"}),
    "one core": ("spin5", {"workers": 1}),
    "board": ("spin5", {"workers": 6, "wire": "bulk"}),
    "board by packets": ("spin5", {"workers": 5, "wire": "packets"}),
    "board by metis": ("spin5", {"workers": 6, "mapping": "metis"}),
}
on_every_machine = pytest.mark.parametrize(("platform", "placement"), MACHINES.values(), ids=MACHINES)
on_both_models = pytest.mark.parametrize(("platform", "placement"), [MACHINES["poets"], MACHINES["board"]])


class Triangles:
    """Each vertex sends its neighbours' ids, one by one. A receiver counts those that are its own neighbours too."""

    class State:
        sent: int
        twice: int

    class Message:
        neighbour: int

    class Output:
        triangles: int

    def init(vertex, given):
        vertex.ready_to_send = vertex.out_degree > 0

    def send(vertex, message, given):
        message.neighbour = out_edges.target(vertex, vertex.sent)
        vertex.sent += 1
        vertex.ready_to_send = vertex.sent < vertex.out_degree

    def recv(vertex, message, weight, given):
        vertex.twice += out_edges.find(vertex, message.neighbour) >= 0

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.triangles = vertex.twice // 2


class Silent:
    class State:
        value: float

    class Message:
        value: float

    def init(vertex, given):
        pass

    def send(vertex, message, given):
        pass

    def recv(vertex, message, weight, given):
        pass

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.value = vertex.value


class Strength(Silent):
    def init(vertex, given):
        for edge in range(vertex.out_degree):
            vertex.value += out_edges.weight(vertex, edge)


class Averaging(Silent):
    """Each step replaces a value by the mean over its vertex and the neighbours, until all lie close together."""

    TOTALS = {"value": ("min", "max", "sum"), "steps": "max"}

    class State:
        value: float
        heard: int
        steps: int

    class Message:
        value: int

    class Output:
        value: float

    def init(vertex, given):
        vertex.value, vertex.ready_to_send = 1000 * vertex.id, True

    def send(vertex, message, given):
        message.value, vertex.ready_to_send = int(vertex.value), False

    def recv(vertex, message, weight, given):
        vertex.heard += message.value

    def step(vertex, given):
        if given.max_value - given.min_value < 2000:
            return False
        vertex.value = (vertex.value + vertex.heard) / (vertex.out_degree + 1)
        vertex.heard, vertex.ready_to_send = 0, True
        vertex.steps += 1
        return True


def averaged(graph):
    values, steps = {vertex: 1000.0 * vertex for vertex in graph}, 0
    while max(values.values()) - min(values.values()) >= 2000:
        values = {v: (values[v] + sum(int(values[u]) for u in graph[v])) / (len(graph[v]) + 1) for v in graph}
        steps += 1
    return values, steps


@on_every_machine
def test_triangles_are_counted_from_the_out_edges(platform, placement):
    club = nx.Graph(nx.karate_club_graph().edges)
    assert run_program(load_graph(club), Triangles, platform, **placement).to_dict() == nx.triangles(club)


@on_every_machine
def test_a_handler_reads_its_weights(platform, placement):
    graph = load_graph([("a", "b", 2), ("a", "c", 5), ("c", "a", 1)])
    assert run_program(graph, Strength, platform, **placement).to_dict() == {"a": 7, "b": 0, "c": 1}


class Keeping(Silent):
    def init(vertex, given):
        for edge in range(vertex.out_degree):
            out_edges.set_word(vertex, edge, out_edges.word(vertex, edge) - out_edges.target(vertex, edge))

    def step(vertex, given):
        for edge in range(vertex.out_degree):
            vertex.value += out_edges.word(vertex, edge)


@on_every_machine
def test_a_handler_keeps_a_word_with_each_edge(platform, placement):
    assert (
        run_program(load_graph("ring:vertices=4"), Keeping, platform, **placement).to_array().tolist() == [-4, -2] * 2
    )


def test_a_word_takes_four_more_bytes_an_edge():
    graph = load_graph("ring:vertices=10")
    reading, keeping = (run_program(graph, each, "spin5", workers=1).ledger for each in (Strength, Keeping))
    assert keeping.array_bytes["edges"][0] - reading.array_bytes["edges"][0] == 4 * graph.edge_count


def test_a_word_refuses_more_than_32_bits():
    class Wide(Silent):
        def init(vertex, given):
            out_edges.set_word(vertex, 0, 2**31)

    with pytest.raises(ProgramError, match="32 bits"):
        run_program(load_graph("ring:vertices=4"), Wide)


def test_finish_is_refused_the_words():
    class Late(Keeping):
        def finish(vertex, output, given):
            output.value = out_edges.word(vertex, 0)

    with pytest.raises(InputError, match="use them in step"):
        run_program(load_graph("ring:vertices=4"), Late)


def test_finish_reads_the_edges_too():
    class Last(Silent):
        def finish(vertex, output, given):
            output.value = out_edges.target(vertex, vertex.out_degree - 1)

    assert run_program(load_graph("ring:vertices=4"), Last, "poets").to_array().tolist() == [3, 2, 3, 2]


@pytest.mark.parametrize("edge", [-1, 2])
def test_an_edge_that_the_vertex_lacks_is_an_error(edge):
    class Beyond(Silent):
        Given = [("edge", "i8")]

        def init(vertex, given):
            vertex.value = out_edges.target(vertex, given.edge)

    with pytest.raises(ProgramError, match="from 0 to out_degree - 1"):
        run_program(load_graph("ring:vertices=4"), Beyond, given={"edge": edge})


@on_both_models
def test_reading_edges_costs_memory_time(platform, placement):
    class Counting(Silent):
        def step(vertex, given):
            for edge in range(vertex.out_degree):
                vertex.value += edge

    class Reading(Silent):
        def step(vertex, given):
            for edge in range(vertex.out_degree):
                vertex.value += out_edges.target(vertex, edge)

    graph = load_graph("random:vertices=20,edges=200")
    counting, reading = (run_program(graph, each, platform, **placement).ledger for each in (Counting, Reading))
    assert reading.seconds["memory"].sum() > counting.seconds["memory"].sum()


def test_an_edge_that_is_read_holds_its_targets_id():
    graph = load_graph("ring:vertices=10")
    plain, reading = (run_program(graph, each, "spin5", workers=1).ledger for each in (Silent, Strength))
    assert reading.array_bytes["edges"][0] - plain.array_bytes["edges"][0] == 4 * graph.edge_count


@on_every_machine
def test_totals_end_a_run_where_it_has_converged(platform, placement):
    graph = nx.petersen_graph()
    values, steps = averaged(graph)
    result = run_program(load_graph(graph), Averaging, platform, **placement)
    assert result.to_dict() == values
    least, most, total = min(values.values()), max(values.values()), math.fsum(values.values())
    assert result.facts == {"min_value": least, "max_value": most, "sum_value": total, "max_steps": steps}


@on_both_models
def test_compiled_engines_stop_for_the_totals(compiled, platform, placement):
    values, _ = averaged(nx.cycle_graph(9))
    assert run_program(load_graph("ring:vertices=9"), Averaging, platform, **placement).to_dict() == values


@pytest.mark.parametrize(
    "values",
    [[1e300, 1.0, -1e300, 5e-324, 0.1], [0.1] * 5, [1.0, math.inf, 2.0, 3.0, 4.0], [-3.5, -1e-310, 0.0, -0.0, 1e-310]],
)
def test_a_sum_is_exact_on_any_number_of_ranks(both_ways, values):
    graph = load_graph("ring:vertices=5")
    initial = {"value": np.array(values)[graph.own_ids()]}
    summing = type("Summing", (Silent,), {"TOTALS": {"value": "sum"}})
    assert run_program(graph, summing, initial=initial).facts == {"sum_value": math.fsum(values)}


def test_totals_go_up_and_down_the_boards_barrier():
    summing = type("Summing", (Silent,), {"TOTALS": {"value": "sum"}})
    result = run_program(load_graph("ring:vertices=8"), summing, "spin5", workers=4)
    releases, packets, syncs, unlocks = 2, 2, 3, 1
    assert result.summary["counters"]["data_packets"] == releases * packets * (syncs + unlocks)


@on_both_models
def test_totals_take_time(platform, placement):
    summing, graph = type("Summing", (Silent,), {"TOTALS": {"value": "sum"}}), load_graph("ring:vertices=8")
    plain, summed = (run_program(graph, each, platform, **placement).summary["modelled"] for each in (Silent, summing))
    assert summed["seconds"] > plain["seconds"]


def test_the_costs_of_totals_do_not_depend_on_the_ranks():
    graph = load_graph(nx.petersen_graph())
    ledgers = [run_program(graph, Averaging, "spin5", workers=6, wire=each).ledger for each in ("none", "packets")]
    assert ledgers[0].flat_rows() == ledgers[1].flat_rows()


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"TOTALS": ["value"]}, "must be a dict"),
        ({"TOTALS": {"other": "sum"}}, "no single number of State"),
        ({"TOTALS": {"value": "mean"}}, "one of sum, min, max"),
        ({"SPLITS_HUBS": True}, "no copy has them all"),
    ],
)
def test_a_wrong_declaration_is_refused(declared, message):
    with pytest.raises(InputError, match=message):
        run_program(load_graph("ring:vertices=4"), type("Wrong", (Strength,), declared))


def test_metis_keeps_a_shuffled_grid_together_on_the_board():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    shuffled = nx.relabel_nodes(grid, dict(enumerate(np.random.default_rng(0).permutation(144).tolist())))
    direct, metis = (
        mpi_graphs.sssp(shuffled, "spin5", source=0, workers=4, mode="sync", mapping=each)
        for each in ("direct", "metis")
    )
    assert metis.to_dict() == nx.single_source_shortest_path_length(shuffled, 0)
    assert metis.summary["counters"]["data_packets"] < direct.summary["counters"]["data_packets"] / 2


def test_mpi_pr_has_no_mapping():
    with pytest.raises(InputError, match=r"`mapping` does not apply to pagerank \(mpi-pr\)"):
        mpi_graphs.pagerank("ring:vertices=4", "spin5", mapping="metis")
