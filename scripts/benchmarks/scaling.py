"""What a job sends and holds on 1 to 32 ranks, on a cluster's code path; and one rank's share of a far larger job.

Counts are taken at the level of mpi4py, and do not depend on having that many cores.
"""

import json
import sys
from pathlib import Path

from benchmarks.harness import SHUFFLED, Bench, Figures, peer, row, target, timed, title
from benchmarks.mirrored import DEGREE, PASSES

_SMALL = "random:vertices=4000,edges=16000,weights=1-9"
_SSSP, _COMPONENTS = ("sssp", {}), ("components", {})
_SHARE_SCALE, _SHARE_RANKS = 30, 1024
_ROAD = "road:side=1024"


def counted(ranks: int, graph: object, *calls: tuple[str, dict[str, object]], first: object = _SMALL) -> Figures:
    return timed(
        "mpirun", "-n", ranks, sys.executable, "-m", "benchmarks.counted", first, graph, *map(json.dumps, calls)
    )


def run(bench: Bench) -> None:
    vertices = 2**bench.scale
    for generator in (f"kronecker:scale={bench.scale},degree=16", f"random:vertices={vertices},edges={16 * vertices}"):
        _by_ranks(generator, bench.graph_file(f"{generator},weights=1-99", ".h5"))
    _hard_cases(bench)
    _reading(bench)
    _one_share()


def _by_ranks(generator: str, path: Path) -> None:
    title(
        f"{generator}, from HDF5. Of the largest rank: MB sent / messages / collectives; MB held above the interpreter"
    )
    for ranks in (1, 2, 4, 8, 16, 32):
        once, more = (("pagerank", {"iterations": count}) for count in (1, 1 + PASSES))
        components, sssp, _, first, last = counted(ranks, path, _COMPONENTS, _SSSP, once, once, more)["calls"]
        a_pass = {name: (value - first["most"].get(name, 0)) / PASSES for name, value in last["most"].items()}
        steps = {"a pass": a_pass, "SSSP": sssp["most"], "components": components["most"]}
        texts = [f"{name} {_traffic(figures)}" for name, figures in steps.items()]
        row(f"{ranks} ranks", f"{'; '.join(texts)}; holds {last['most']['peak_bytes'] / 1e6:,.0f}")


def _traffic(figures: Figures) -> str:
    sent, messages, collectives = (figures.get(name, 0) for name in ("bytes_sent", "messages", "collectives"))
    return f"{sent / 1e6:.1f} / {messages:,.0f} / {collectives:.3g}"


def _hard_cases(bench: Bench) -> None:
    title("A sparse graph on 16 ranks, generated in the job")
    found = counted(16, "random:vertices=8388608,edges=33554432,weights=1-99", _SSSP, _COMPONENTS)
    target("peak bytes an edge: load, SSSP, components", found["calls"][-1]["peak_bytes"] / found["edges"], most=60)

    title(f"{_ROAD} on 32 ranks")
    saving = ("pagerank", {"iterations": 1, "save": str(bench.folder / "ours.h5")})
    sssp, components, saved = counted(32, bench.graph_file(_ROAD, ".h5"), _SSSP, _COMPONENTS, saving)["calls"]
    target("SSSP: all-to-alls", sssp["most"].get("all_to_alls", 0), most=8)
    target("components: collectives", components["most"]["collectives"], most=70)
    target("saving a result: MB into any rank", saved["saving"]["most"].get("bytes_received", 0) / 1e6, most=1)

    title(f"SSSP of {_ROAD}{SHUFFLED}, on 16 ranks")
    found = counted(16, bench.graph_file(_ROAD + SHUFFLED, ".h5"), _SSSP)
    (sssp,) = found["calls"]
    relaxed = sssp["counters"]["edges_visited"] + sssp["counters"]["edges_repeated"]
    target("times that an edge is relaxed", relaxed / found["edges"], most=4)
    target("MB sent", sssp["bytes_sent"] / 1e6, most=150)

    title("Strong components of kronecker:scale=20 on 16 ranks")
    found = counted(16, "kronecker:scale=20", ("components", {"strong": True}))
    target("bytes sent an edge", found["calls"][0]["bytes_sent"] / found["edges"], most=20)


def _reading(bench: Bench) -> None:
    title("Times that 8 ranks read a table of 4 million edges")
    peer("write_parts", folder := bench.folder / "parts")
    for path in sorted(folder.iterdir()):
        size = sum(file.stat().st_size for file in path.iterdir())
        target(path.name, counted(8, path, first=path)["load"]["bytes_read"] / size, most=1.5)


def _one_share() -> None:
    title(
        f"One rank of {_SHARE_RANKS:,}, with mirrored peers: 2^{_SHARE_SCALE} vertices of degree {DEGREE}, one thread"
    )
    found = timed(sys.executable, "-m", "benchmarks.mirrored", _SHARE_SCALE, _SHARE_RANKS)
    names = {
        "halo": "finding the ghosts",
        "sssp": "SSSP",
        "layout": "PageRank's first call",
        "passes": f"{PASSES} passes",
    }
    for key, name in names.items():
        seconds, peak, sent, messages = found[key].values()
        row(name, f"{seconds:.2f} s; sends {sent / 1e6:,.0f} MB in {messages:,} messages; peak {peak / 1e6:,.0f} MB")
    rounds = found["round_seconds"]
    row("a round with one ghost, on 16 ranks", f"{rounds['16'] * 1e6:.0f} us")
    target("on 4,096 ranks, over that", rounds["4096"] / rounds["16"], most=2)
