"""The peers, each as its careful user would write it. `python -m benchmarks.peers NAME ARGUMENT...` runs one."""

import json
import sys
import timeit
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.comm.measure import Stopwatch

ITERATIONS, DAMPING, THREADS = 20, 0.85, 2
ORIGINS, DESTINATIONS = 816, 3264
stopwatch = Stopwatch()
counts: dict[str, Any] = {}


def stored_matrix(path: str) -> Any:
    import h5py
    from scipy.sparse import csr_array

    with h5py.File(path) as file:
        targets, offsets = file["targets"][:], file["offsets"][:].astype(np.int32)
        weights = file["weights"][:].astype(np.float64) if "weights" in file else np.ones(len(targets))
    return csr_array((weights, targets, offsets), shape=(len(offsets) - 1,) * 2)


def arrow_table(path: str) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    pa.set_cpu_count(THREADS)
    return csv.read_csv(
        path,
        csv.ReadOptions(skip_rows=1, column_names=["source", "target"]),
        csv.ParseOptions(delimiter="\t", quote_char=False),
        csv.ConvertOptions(column_types={"source": pa.int32(), "target": pa.int32()}, null_values=[]),
    )


def read_arrow(path: str) -> None:
    import pyarrow.csv  # noqa: F401  (not on the reader's time)

    with stopwatch("read"):
        table = arrow_table(path)
    counts["edges"] = len(table)


def write_parquet(path: str, output: str) -> None:
    """As pandas and pyarrow write by default: 64-bit ids, dictionaries where they pay, and Snappy."""
    import pyarrow as pa
    from pyarrow import parquet

    parquet.write_table(arrow_table(path).cast(pa.schema({"source": pa.int64(), "target": pa.int64()})), output)


def shuffle_lines(path: str, output: str) -> None:
    from pyarrow import csv

    table = arrow_table(path)
    table = table.take(np.random.default_rng(0).permutation(len(table)))
    csv.write_csv(table, output, csv.WriteOptions(delimiter="\t"))


def shuffle_labels(path: str, output: str) -> None:
    from scipy.sparse import coo_array

    from mpi_graphs import load_graph
    from mpi_graphs.formats.save import save_graph

    graph = load_graph(path)
    order = np.random.default_rng(0).permutation(graph.vertex_count)
    matrix = coo_array((graph.weights, (order[graph.sources()], order[graph.targets])), (len(order),) * 2)
    save_graph(load_graph(matrix, undirected=graph.undirected, combine="min"), output)


def _power_iteration(multiply: Any, out_degrees: np.ndarray) -> np.ndarray:
    count, dangling = len(out_degrees), np.flatnonzero(out_degrees == 0)
    factors, values = DAMPING / np.maximum(out_degrees, 1), np.full(count, 1 / count)
    with stopwatch("solve"):
        for _ in range(ITERATIONS):
            jump = (1 - DAMPING + DAMPING * values[dangling].sum()) / count
            values = multiply(values * factors, jump)
    return values


def pagerank_scipy(path: str, output: str) -> None:
    matrix = stored_matrix(path)
    incoming = matrix.T.tocsr()
    np.save(output, _power_iteration(lambda shares, jump: incoming @ shares + jump, np.diff(matrix.indptr)))


def pagerank_graphblas(path: str, output: str) -> None:
    import graphblas as gb

    gb.ss.config["nthreads"] = THREADS
    matrix = stored_matrix(path)
    incoming, count = matrix.T.tocsr(), matrix.shape[0]
    pattern = gb.Matrix.from_csr(incoming.indptr, incoming.indices, 1.0, ncols=count)
    pattern.wait()

    def multiply(shares: np.ndarray, jump: float) -> np.ndarray:
        values = gb.Vector.ss.import_full(np.full(count, jump), take_ownership=True)
        values(gb.binary.plus) << gb.semiring.plus_second(
            pattern @ gb.Vector.ss.import_full(shares, take_ownership=True)
        )
        return values.ss.unpack("full")["values"]

    np.save(output, _power_iteration(multiply, np.diff(matrix.indptr)))


def pagerank_networkit(path: str, output: str) -> None:
    import networkit as nk

    nk.setNumberOfThreads(THREADS)
    entries = stored_matrix(path).tocoo()
    graph = nk.Graph(entries.shape[0], directed=True)
    graph.addEdges((entries.row.astype(np.uint64), entries.col.astype(np.uint64)))
    ranking = nk.centrality.PageRank(graph, DAMPING, 0.0, False, nk.centrality.SinkHandling.DistributeSinks)
    ranking.maxIterations = ITERATIONS
    with stopwatch("solve"):
        ranking.run()
    np.save(output, ranking.scores())


def all_networkit(path: str, source: str, tolerance: str) -> None:
    """The five tasks of the `gap` benchmark, each by NetworKit's fastest class, on one weighted graph."""
    import networkit as nk

    nk.setNumberOfThreads(THREADS)
    entries = stored_matrix(path).tocoo()
    ends = (entries.row.astype(np.uint64), entries.col.astype(np.uint64))
    weighted, plain = (nk.Graph(entries.shape[0], weighted=each, directed=True) for each in (True, False))
    weighted.addEdges((entries.data, ends))
    plain.addEdges(ends)
    to_tolerance, counted = (nk.centrality.PageRank(plain, DAMPING, each) for each in (float(tolerance), 0.0))
    to_tolerance.norm, counted.maxIterations = nk.centrality.Norm.L1_NORM, ITERATIONS
    undirected = nk.Graph(entries.shape[0])
    undirected.addEdges(ends)
    tasks = {
        "tolerance": to_tolerance,
        "iterations": counted,
        "paths": nk.distance.Dijkstra(weighted, int(source), storePaths=False),
        "hops": nk.distance.BFS(plain, int(source), storePaths=False),
        "components": nk.components.ParallelConnectedComponents(undirected),
    }
    for name, task in tasks.items():
        with stopwatch(name):
            task.run()
    counts["reached"] = int((np.array(tasks["paths"].getDistances()) < 1e300).sum())
    counts["count"] = tasks["components"].numberOfComponents()


def pagerank_igraph(path: str, output: str) -> None:
    """By PRPACK, its default, whose tolerance of 1e-10 is fixed."""
    import igraph

    entries = stored_matrix(path).tocoo()
    graph = igraph.Graph(entries.shape[0], directed=True)
    graph.add_edges(np.column_stack([entries.row, entries.col]))
    with stopwatch("solve"):
        values = graph.pagerank(damping=DAMPING, weights=None)
    np.save(output, values)


def pagerank_text(path: str, output: str) -> None:
    """Ids that no edge uses are no vertices, so the others are renumbered."""
    from scipy.sparse import coo_array

    with stopwatch("read"):
        sources, targets = (column.to_numpy() for column in arrow_table(path).columns)
    with stopwatch("build"):
        is_used = np.zeros(max(sources.max(), targets.max()) + 1, np.bool_)
        is_used[sources] = is_used[targets] = True
        ids = np.cumsum(is_used, dtype=np.int32) - 1
        sources, targets, count = ids[sources], ids[targets], int(ids[-1]) + 1
        incoming = coo_array((np.ones(len(sources)), (targets, sources)), shape=(count, count)).tocsr()
        out_degrees = np.bincount(sources, minlength=count)
    np.save(output, _power_iteration(lambda shares, jump: incoming @ shares + jump, out_degrees))


def dijkstra_scipy(path: str, source: str, output: str) -> None:
    from scipy.sparse.csgraph import dijkstra

    matrix = stored_matrix(path)
    with stopwatch("solve"):
        distances = dijkstra(matrix, indices=int(source))
    np.save(output, distances)


def components_scipy(path: str, output: str) -> None:
    from scipy.sparse.csgraph import connected_components

    matrix = stored_matrix(path)
    with stopwatch("solve"):
        _, numbers = connected_components(matrix, connection="weak")
    np.save(output, np.unique(numbers, return_index=True)[1][numbers])


def undirected_igraph(path: str) -> Any:
    import igraph
    from scipy.sparse import triu

    entries = triu(stored_matrix(path)).tocoo()
    graph = igraph.Graph(entries.shape[0])
    graph.add_edges(np.column_stack([entries.row, entries.col]))
    return graph


def betweenness_igraph(path: str, output: str) -> None:
    graph = undirected_igraph(path)
    with stopwatch("solve"):
        values = graph.betweenness()
    np.save(output, values)


def betweenness_networkit(path: str, output: str) -> None:
    """It counts each pair in both orders."""
    import networkit as nk
    from scipy.sparse import triu

    nk.setNumberOfThreads(THREADS)
    entries = triu(stored_matrix(path)).tocoo()
    graph = nk.Graph(entries.shape[0])
    graph.addEdges((entries.row.astype(np.uint64), entries.col.astype(np.uint64)))
    with stopwatch("solve"):
        values = nk.centrality.Betweenness(graph).run().scores()
    np.save(output, np.array(values) / 2)


def label_propagation_igraph(path: str) -> None:
    """From labels that all agree, which is its cheapest case. The variant "retention" then makes one iteration, and
    "dominance" only checks that none is needed. With all vertices fixed, neither does more than set itself up."""
    import igraph

    graph = undirected_igraph(path)
    propagate = partial(igraph.GraphBase.community_label_propagation, graph, initial=[0] * graph.vcount())
    calls = {"fixed": {"fixed": [True] * graph.vcount()}, "iteration": {"variant": "retention"}, "check": {}}
    seconds = {name: min(timeit.repeat(partial(propagate, **how), number=1, repeat=3)) for name, how in calls.items()}
    counts.update({f"{name}_seconds": seconds[name] - seconds["fixed"] for name in ("iteration", "check")})


def labels_at(path: str, ids: str) -> None:
    import h5py

    with h5py.File(path) as file:
        counts["labels"] = file["labels"][:][np.load(ids)].tolist()


def table_scipy(path: str, zone_file: str, output: str) -> None:
    from scipy.sparse.csgraph import dijkstra

    matrix, zones = stored_matrix(path), np.load(zone_file)
    with stopwatch("solve"):
        table = dijkstra(matrix, indices=zones[:: DESTINATIONS // ORIGINS])[:, zones]
    np.save(output, table)


def apsp_igraph(path: str) -> None:
    graph = undirected_igraph(path)
    with stopwatch("solve"):
        counts["mean_distance"] = graph.average_path_length(unconn=True)


def closeness_igraph(path: str, output: str) -> None:
    """igraph leaves out the vertices that are not reached, as NetworkX does without `wf_improved`."""
    graph = undirected_igraph(path)
    with stopwatch("solve"):
        values = graph.closeness()
    np.save(output, np.nan_to_num(values))


def spikes_superneuromat(path: str, steps: str, output: str) -> None:
    """A neuron fires once, in the step that equals its distance from neuron 0."""
    from superneuromat import SNN

    entries, network = stored_matrix(path).tocoo(), SNN()
    for _ in range(entries.shape[0]):
        network.create_neuron(threshold=0, refractory_period=int(steps))
    for source, target in zip(entries.row.tolist(), entries.col.tolist(), strict=True):
        network.create_synapse(source, target, weight=1.0)
    network.add_spike(0, 0, 1.0)
    with stopwatch("solve"):
        network.simulate(int(steps), use="cpu", sparse=True)
    np.save(output, np.argmax(network.spike_train, axis=0))


def write_plain_text(path: str, output: str) -> None:
    """An edge list without a header, as GAP reads it. A `.wel` file has weights too."""
    import h5py
    import pyarrow as pa
    from pyarrow import csv

    options, step = csv.WriteOptions(include_header=False, delimiter=" "), 1 << 20
    with h5py.File(path) as stored, open(output, "wb") as text:
        for first in range(0, len(stored["labels"]), step):
            offsets = stored["offsets"][first : first + step + 1]
            sources = np.repeat(np.arange(first, first + len(offsets) - 1), np.diff(offsets))
            names = ["targets", "weights"] if output.endswith(".wel") else ["targets"]
            columns = [sources, *(stored[name][offsets[0] : offsets[-1]] for name in names)]
            csv.write_csv(pa.table(columns, ["sources", *names]), text, options)


def write_with_urls(path: str, output: str) -> None:
    """The same edges, between names that take three and a half times the bytes of their numbers."""
    import pyarrow as pa
    from pyarrow import compute, csv

    def urls(ids: Any) -> Any:
        site, page = (pa.array(part).cast(pa.string()) for part in np.divmod(ids.to_numpy(), 100))
        return compute.binary_join_element_wise("http://site", site, ".org/p/", page, "")

    table = pa.table([urls(column) for column in arrow_table(path).columns], ["source", "target"])
    csv.write_csv(table, output, csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none"))


def write_parts(folder: str) -> None:
    """One table in three ways, each in a folder of its own."""
    import pyarrow as pa
    from pyarrow import csv, parquet

    table = pa.table(
        list(np.random.default_rng(0).integers(400_000, size=(2, 4_000_000), dtype=np.uint64)), ["from", "to"]
    )
    gzipped, small, columnar = (Path(folder, name) for name in ("7 gzip parts", "200 small parts", "uint64 Parquet"))
    for each in (gzipped, small, columnar):
        each.mkdir(parents=True, exist_ok=True)
    for each, count, suffix in ((gzipped, 7, "csv.gz"), (small, 200, "csv")):
        rows = -(-len(table) // count)
        for part in range(count):
            with pa.output_stream(each / f"part-{part}.{suffix}") as file:
                csv.write_csv(table.slice(part * rows, rows), file)
    parquet.write_table(table, columnar / "part-0.parquet", row_group_size=100_000)


def mean_weight(path: str) -> None:
    counts["mean_weight"] = stored_matrix(path).data.mean()


def gauss_seidel(path: str, sweeps: str, output: str) -> None:
    """PageRank in which each vertex uses the newest values, and dead ends leak."""
    import numba

    @numba.njit
    def sweep(offsets: np.ndarray, sources: np.ndarray, factors: np.ndarray, values: np.ndarray) -> None:
        shares = values * factors
        for vertex in range(len(values)):
            values[vertex] = (1 - DAMPING) / len(values) + shares[sources[offsets[vertex] : offsets[vertex + 1]]].sum()
            shares[vertex] = values[vertex] * factors[vertex]

    matrix = stored_matrix(path)
    incoming, values = matrix.T.tocsr(), np.full(matrix.shape[0], 1 / matrix.shape[0])
    for _ in range(int(sweeps)):
        sweep(incoming.indptr, incoming.indices, DAMPING / np.maximum(np.diff(matrix.indptr), 1), values)
    np.save(output, values)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
    print(json.dumps({f"{name}_seconds": seconds for name, seconds in stopwatch.seconds.items()} | counts))
