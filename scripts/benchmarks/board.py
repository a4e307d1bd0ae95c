"""The board's emulator beside POETS's; and the modelled times of shortest paths, which are the same on any host."""

from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, ours, require_agreement, row, target, title

LARGE_GRAPH = "random:vertices=100000,edges=1000000,weights=1-100"
#: Each count of cores, and how many times as long as POETS's emulator it may take.
WORKERS = {48: 4, 768: 10}
GRAPHS = (
    "ring:vertices=1024",
    "tree:vertices=4096,weights=1-1000",
    "grid2d:side=64",
    "grid2d:side=64,weights=1-1000",
    "random:vertices=4096,edges=32768",
    "random:vertices=4096,edges=32768,weights=1-1000",
)
MACHINES = {
    "1 core": "--platform spin5 --wire none --rings 0",
    "16 cores of a chip": "--platform spin5 --wire none --rings 0 --cores 16",
    "48 chips": "--platform spin5 --wire none",
    "the whole board": "--platform spin5 --workers 768",
    "1 box of POETS": "--platform poets --boxes 1",
}


def run(bench: Bench) -> None:
    _time_the_emulator(bench)
    _show_modelled_times(bench)


def _time_the_emulator(bench: Bench) -> None:
    title(f"Emulating async SSSP of {LARGE_GRAPH}, in one process")
    search = partial(ours, 1, "sssp", LARGE_GRAPH, "--mode", "async", "--platform")
    runs = {"POETS": partial(search, "poets")}
    runs |= {str(count): partial(search, "spin5", "--rings", 7, "--workers", count) for count in WORKERS}
    for fill_the_kernel_cache in runs.values():
        fill_the_kernel_cache()
    figures = bench.medians(runs)
    poets = figures["POETS"]
    row("POETS", f"{poets['solve_seconds']:.2f} s to solve, {poets['wall_seconds']:.2f} s in all")
    for count, most in WORKERS.items():
        board = figures[str(count)]
        require_agreement("POETS", abs(board["result"]["mean_distance"] - poets["result"]["mean_distance"]), 0)
        for name, key in {"to solve": "solve_seconds", "in all": "wall_seconds"}.items():
            target(f"{count} cores: {board[key]:.2f} s {name}, ratio", board[key] / poets[key], most=most)
        target(f"{count} cores: GB", board["peak_total_bytes"] / 1e9, most=1.5)

    title("The whole board on 2 ranks")
    ring = ours(2, "run", "--json", "--workers", 768, Path(__file__).with_name("ring.py"))
    target(f"a ring under run: {ring['wall_seconds']:.1f} s, GB", ring["peak_total_bytes"] / 1e9, most=1)
    on_the_board = ("--platform", "spin5", "--workers", 768)
    jobs = {
        "that SSSP": ("sssp", LARGE_GRAPH),
        "25 iterations of MPI-PR, 65,536 vertices": (
            "pagerank",
            "random:vertices=65536,edges=655360",
            "--iterations",
            25,
        ),
    }
    for name, words in jobs.items():
        done = ours(2, *words, *on_the_board)
        row(name, f"{done['wall_seconds']:.1f} s, {done['peak_total_bytes'] / 1e9:.2f} GB")


def _show_modelled_times(bench: Bench) -> None:
    for graph in (*GRAPHS, *filter(None, [bench.network])):
        title(f"SSSP on {graph}: sync / async, without loading")
        for machine, words in MACHINES.items():
            runs = [ours(1, "sssp", graph, "--mode", mode, *words.split()) for mode in ("sync", "async")]
            times = [each["modelled"]["seconds"] - each["modelled"]["phases"]["load"] for each in runs]
            messages = " / ".join(f"{each['counters']['messages']:,}" for each in runs)
            row(machine, f"{1e3 * times[0]:.3g} / {1e3 * times[1]:.3g} ms; {messages} messages")
