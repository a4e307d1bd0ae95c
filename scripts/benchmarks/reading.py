"""Reading an edge list on 2 ranks beside pyarrow's CSV reader, and beside Parquet; and how time and memory grow."""

from pathlib import Path

from benchmarks.harness import Bench, ours, peer, require_agreement, row, target, title


def run(bench: Bench) -> None:
    text = bench.graph_file(f"kronecker:scale={bench.scale},degree=16", ".txt", "--simple")
    title(f"Reading {text.stat().st_size / 1e6:,.0f} MB of text; 2 ranks or threads, libraries loaded")
    ours(2, "info", text)  # fills the caches
    figures = bench.medians({"mpi_graphs": lambda: ours(2, "info", text), "pyarrow": lambda: peer("read_arrow", text)})
    require_agreement("pyarrow", abs(figures["pyarrow"]["edges"] - figures["mpi_graphs"]["edges"]), 0)
    for name, each in figures.items():
        row(name, f"{each['read_seconds']:.2f} s")
    target("times faster", figures["pyarrow"]["read_seconds"] / figures["mpi_graphs"]["read_seconds"], least=2)

    _parquet_beside_text(bench, text)

    title("Reading and building a graph of ten times the size")
    sizes = [2**bench.scale // 16, 10 * 2**bench.scale // 16]
    files = [bench.graph_file(f"random:vertices={vertices},edges={16 * vertices}", ".txt") for vertices in sizes]
    small, large = bench.medians({path.name: lambda path=path: ours(2, "info", path) for path in files}).values()
    growth = files[1].stat().st_size / files[0].stat().st_size
    for path, each in zip(files, (small, large), strict=True):
        each["seconds"] = each["read_seconds"] + each["build_seconds"]
        row(
            f"{path.stat().st_size / 1e6:,.0f} MB", f"{each['seconds']:.2f} s, {each['peak_total_bytes'] / 1e6:,.0f} MB"
        )
    target("growth of time, over the file's", large["seconds"] / small["seconds"] / growth, most=1.5)
    target(
        "growth of memory, over the file's", large["peak_total_bytes"] / small["peak_total_bytes"] / growth, most=1.5
    )


def _parquet_beside_text(bench: Bench, text: Path) -> None:
    title("Loading the same edges from Parquet and from text, on 2 ranks; loading pyarrow counts")
    files = {"text": text, "our Parquet": text.with_suffix(".parquet"), "pyarrow's": text.with_suffix(".pq")}
    ours(2, "convert", text, files["our Parquet"])
    peer("write_parquet", text, files["pyarrow's"])
    figures = bench.medians({name: lambda path=path: ours(2, "info", path) for name, path in files.items()})
    loading = {name: each["read_seconds"] + each["build_seconds"] for name, each in figures.items()}
    for name, each in figures.items():
        require_agreement(name, each["first_edges"] != figures["text"]["first_edges"], 0)
        require_agreement(name, abs(each["edges"] - figures["text"]["edges"]), 0)
        row(name, f"{loading[name]:.2f} s, of which reading {each['read_seconds']:.2f} s")
    for name in list(files)[1:]:
        target(f"times faster than text: {name}", loading["text"] / loading[name], least=1)
