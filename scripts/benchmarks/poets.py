"""The speed and the memory of the POETS emulation, on one rank."""

from benchmarks.harness import Bench, ours, row, target, title


def run(bench: Bench) -> None:
    side = 2 ** (bench.scale // 2 - 1)
    jobs = [
        (f"grid2d:side={side},neighbors=8", "async", 8),
        (f"grid2d:side={side // 2},neighbors=8,weights=10-1000", "sync", 8),
        (f"normal:vertices={side**2},degree=8", "sync", 1),
    ]
    ours(1, "sssp", "grid2d:side=64", "--platform", "poets", "--mode", "async")  # fills the kernel cache
    for graph, mode, boxes in jobs:
        title(f"Emulating SSSP on {graph}, --mode {mode} --boxes {boxes}")
        words = ("sssp", graph, "--platform", "poets", "--mode", mode, "--boxes", boxes, "--verify")
        figures = bench.medians({"ours": lambda words=words: ours(1, *words)})["ours"]
        messages = figures["counters"]["messages"] / 1e6
        row("emulated", f"{messages:.1f} million messages in {figures['solve_seconds']:.1f} s")
        target("million messages a second", messages / figures["solve_seconds"], least=10)
        target("peak GB", figures["peak_rank_bytes"] / 1e9, most=4)
