"""PageRank of a graph that stays on disk: its memory beside the file's size."""

from benchmarks.harness import Bench, ours, row, target, title


def run(bench: Bench) -> None:
    generator = f"kronecker:scale={bench.scale + 1},degree=64"
    graph = bench.graph_file(generator, ".badj", "--memory-limit", "2G")
    title(f"Streaming 3 iterations of PageRank on {generator} ({graph.stat().st_size / 1e6:,.0f} MB), 2 ranks")
    figures = ours(2, "pagerank", graph, "--method", "stream", "--iterations", 3)
    row(f"{figures['edges']:,} edges", f"{figures['solve_seconds'] / 3:.2f} s an iteration")
    row("peak resident memory, over all ranks", f"{figures['peak_total_bytes'] / 1e6:,.0f} MB")
    target("as a share of the file", figures["peak_total_bytes"] / graph.stat().st_size, most=0.33)
