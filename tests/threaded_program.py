"""Calls every public function from four threads at once, in a seeded order, and then each alone. Prints what differs.

The threads come first, so that they also meet while modules are imported and kernels are compiled or loaded.
"""

import json
import random
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np

import mpi_graphs

THREADS = 4
LARGE, SMALL = "random:vertices=20000,edges=100000,weights=1-9", "random:vertices=60,edges=300,weights=1-9"


def values(result):
    columns = [np.nan_to_num(np.asarray(column, float), posinf=-1).tolist() for column in result.columns.values()]
    return columns, result.summary["modelled"], result.notes


def calls(large, small, network, folder):
    """Each takes a seed. Imports stand within them, as a user's threads might have them."""

    def stored(seed, suffix):
        from mpi_graphs.formats.save import save_graph

        save_graph(small, path := folder / f"{threading.get_ident()}{suffix}")
        return path

    def reloaded(seed):
        suffixes = (".csv", ".h5", ".parquet", ".graphml", ".npz")
        return [values(mpi_graphs.sssp(stored(seed, suffix), source=seed)) for suffix in suffixes]

    def saved(seed):
        from mpi_graphs.formats.results import read_result

        mpi_graphs.sssp(small, source=seed).save(path := folder / f"result{threading.get_ident()}.h5")
        return read_result(path).values.tolist()

    def streamed(seed):
        return values(mpi_graphs.pagerank(mpi_graphs.stream_graph(stored(seed, ".badj")), personalize=[seed]))

    def estimated(seed):
        from mpi_graphs.studies.estimate import estimate

        return estimate(small, iterations=1 + seed, rings=1, cores=2).summary["modelled"]

    def swept(seed):
        from mpi_graphs.studies.sweep import sweep

        return repr(sweep(small, iterations=1 + seed, rings=[0], cores=[1, 2]))

    def knocked_out(seed):
        from mpi_graphs.algorithms import knockouts

        return knockouts(small, [[seed]]).facts

    def through_networkx(seed):
        from mpi_graphs.backend import last_run

        scores = nx.pagerank(network, personalization={seed: 1}, backend="mpi_graphs")
        lengths = nx.single_source_dijkstra_path_length(network, seed, backend="mpi_graphs")
        return scores, lengths, last_run().facts["source"]

    return {
        "pagerank": lambda seed: values(mpi_graphs.pagerank(large, personalize=[seed], weighted=False)),
        "power": lambda seed: values(mpi_graphs.pagerank(large, personalize=[seed], method="power", precision=32)),
        "sssp": lambda seed: values(mpi_graphs.sssp(large, source=seed, predecessors=True)),
        "hops": lambda seed: values(mpi_graphs.sssp(large, source=seed, unweighted=True, reverse=True)),
        "components": lambda seed: values(mpi_graphs.components(large, strong=seed % 2 == 0)),
        "apsp": lambda seed: values(mpi_graphs.apsp(small, sources=[seed, seed + 1])),
        "neighborhood": lambda seed: values(mpi_graphs.neighborhood(large, source=seed, radius=2)),
        "async": lambda seed: values(mpi_graphs.sssp(small, source=seed, mode="async", verify=True)),
        "board": lambda seed: values(mpi_graphs.pagerank(small, "spin5", iterations=1 + seed)),
        "memristive": lambda seed: values(mpi_graphs.sssp(small, "memristive", source=seed)),
        **{
            each.__name__: each for each in (reloaded, saved, streamed, estimated, swept, knocked_out, through_networkx)
        },
    }


def main(seed):
    warnings.simplefilter("ignore")
    sys.setswitchinterval(1e-4)
    network = nx.gnm_random_graph(3000, 12000, seed=1, directed=True)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(THREADS) as pool:
        large, small, *_ = pool.map(lambda name: mpi_graphs.load_graph(name), [LARGE, SMALL, SMALL, SMALL])
        named = calls(large, small, network, Path(folder))
        tasks = [
            (name, each) for name in random.Random(seed).sample(list(named), len(named)) for each in range(THREADS)
        ]
        tasks += random.Random(seed).sample(tasks, len(tasks))
        together = list(pool.map(lambda task: named[task[0]](task[1]), tasks))
        alone = {task: named[task[0]](task[1]) for task in set(tasks)}
    print(json.dumps(sorted({task[0] for task, found in zip(tasks, together, strict=True) if found != alone[task]})))


if __name__ == "__main__":
    main(int(sys.argv[1]))
