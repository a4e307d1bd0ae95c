"""Exact betweenness, communities and a table of distances beside Python's tools, and some figures of memory.

Our time is the whole first call on a loaded graph, on 2 threads. The peers' graphs are built beforehand too.
"""

from functools import partial

import numpy as np

from benchmarks.apsp import LIKE_HEPPH
from benchmarks.harness import Bench, first_call, ours, peer, require_agreement, row, target, title
from benchmarks.peers import DESTINATIONS, ORIGINS, THREADS
from benchmarks.shapes import shapes

ROADS, ITERATIONS = "road:side=182", 10


def run(bench: Bench) -> None:
    _betweenness(bench)
    _table(bench)
    _communities(bench)
    _memory(bench)


def _betweenness(bench: Bench) -> None:
    title(f"Exact betweenness of {bench.network or LIKE_HEPPH}")
    graph, values = bench.folder / "network.h5", bench.folder / "ours.npy"
    ours(2, "convert", bench.network or LIKE_HEPPH, graph, "--undirected", "--simple")
    answers = {name: bench.folder / f"{name}.npy" for name in ("igraph", "networkit")}
    runs = {"ours": lambda: first_call("betweenness", graph, values, threads=THREADS)}
    runs |= {name: lambda name=name: peer(f"betweenness_{name}", graph, answers[name]) for name in answers}
    runs["ours"]()  # fills the kernel cache
    found = bench.medians(runs)
    for name, least in (("igraph", 4), ("networkit", 1)):
        require_agreement(name, np.abs(np.load(answers[name]) - np.load(values)).max() / np.load(values).max(), 1e-9)
        theirs, mine = found[name]["solve_seconds"], found["ours"]["call_seconds"]
        target(f"{name}: {theirs:.2f} s; ours {mine:.2f} s", theirs / mine, least=least)


def _table(bench: Bench) -> None:
    title(f"A table of {ORIGINS} by {DESTINATIONS} distances in {bench.roads or ROADS}")
    graph, values, answer = (bench.folder / name for name in ("roads.h5", "ours.npy", "scipy.npy"))
    count = ours(2, "convert", bench.roads or ROADS, graph, "--simple")["vertices"]
    zones = np.arange(DESTINATIONS) if bench.roads else np.random.default_rng(0).permutation(count)[:DESTINATIONS]
    np.save(zone_file := bench.folder / "zones.npy", zones)
    labels = np.array(peer("labels_at", graph, zone_file)["labels"])
    options = {"sources": labels[:: DESTINATIONS // ORIGINS].tolist(), "targets": labels.tolist(), "matrix": True}
    runs = {
        "ours": lambda: first_call("apsp", graph, values, threads=THREADS, **options),
        "scipy": lambda: peer("table_scipy", graph, zone_file, answer),
    }
    runs["ours"]()
    mine, theirs = (each.get("call_seconds", each["solve_seconds"]) for each in bench.medians(runs).values())
    require_agreement("SciPy", np.count_nonzero(~np.isclose(np.load(values), np.load(answer), 1e-12, 0)), 0)
    target(f"SciPy: {theirs:.2f} s; ours {mine:.2f} s", theirs / mine, least=2)


def _communities(bench: Bench) -> None:
    title(f"Seconds for an iteration of label propagation: igraph's, and our whole call over its {ITERATIONS}")
    for shape, generator in shapes(bench).items():
        graph = bench.graph_file(generator, ".h5", "--simple", "--undirected")
        theirs = peer("label_propagation_igraph", graph)
        call = partial(first_call, "communities", graph, bench.folder / "ours.npy", threads=THREADS)
        (mine,) = bench.medians({"ours": call}).values()
        iteration = mine["call_seconds"] / mine["result"]["iterations"]
        name = f"{shape}: {theirs['iteration_seconds']:.3f}, {iteration:.3f}"
        target(name, theirs["iteration_seconds"] / iteration, least=1)
        row("  its pass that only checks, over ours", f"{theirs['check_seconds'] / iteration:.2f}")


def _memory(bench: Bench) -> None:
    title("Peak bytes an edge of a whole command, above its interpreter, on 1 and on 4 ranks")
    for shape, generator in shapes(bench).items():
        graph = bench.graph_file(generator, ".h5", "--simple")
        for problem in ("clustering", "communities"):
            for ranks in (1, 4):
                bare = ours(ranks, problem, "ring:vertices=100000")["peak_total_bytes"]
                figures = ours(ranks, problem, graph)
                target(f"{problem}, {shape}, {ranks}", (figures["peak_total_bytes"] - bare) / figures["edges"], most=40)
