"""The rest of a PageRank job: writing the result, names as labels, memory, and passes on a real graph."""

from benchmarks.harness import Bench, Figures, ours, peer, require_agreement, row, target, title
from benchmarks.shapes import shapes


def run(bench: Bench) -> None:
    generator = f"web:vertices={2**bench.scale // 2}"
    _writing(bench, generator)
    _names(bench, generator)
    _memory(bench)
    if bench.crawl:
        title(f"Passes over the edges of {bench.crawl.name}")
        power, default = (ours(2, "pagerank", bench.crawl, "--verify", *how) for how in (["--method", "power"], []))
        row("power iteration", power["result"]["iterations"])
        target("the default, with its start as a whole pass", default["result"]["iterations"] + 1, most=40)


def _writing(bench: Bench, generator: str) -> None:
    title(f"From the text of {generator} to ranks, whole process")
    job = ("pagerank", bench.graph_file(generator, ".txt", "--simple"))
    runs = {"no file": lambda: ours(2, *job), "-o ranks.csv": lambda: ours(2, *job, "-o", bench.folder / "ranks.csv")}
    runs["-o ranks.csv"]()  # fills the caches
    figures = bench.medians(runs)
    for name, each in figures.items():
        row(name, f"{each['wall_seconds']:.2f} s, of which writing {each['write_seconds']:.2f} s")
    target(
        "what writing adds", figures["-o ranks.csv"]["wall_seconds"] / figures["no file"]["wall_seconds"] - 1, most=0.25
    )


def _names(bench: Bench, generator: str) -> None:
    numbers = bench.graph_file(generator, ".txt", "--simple")
    if not (urls := numbers.with_suffix(".urls.txt")).exists():
        peer("write_with_urls", numbers, urls)
    title(f"Loading it with URLs as labels, from {urls.stat().st_size / numbers.stat().st_size:.1f} times the bytes")
    ours(2, "info", urls)
    plain, named = bench.medians(
        {path.name: lambda path=path: ours(2, "info", path) for path in (numbers, urls)}
    ).values()
    require_agreement("the URLs", abs(plain["vertices"] - named["vertices"]) + abs(plain["edges"] - named["edges"]), 0)
    for what, steps in (("with", ("jit", "read", "build")), ("without", ("read", "build"))):
        slow, fast = _seconds(named, steps), _seconds(plain, steps)
        target(f"{what} the compiler: {slow:.2f} s, {fast:.2f} s", slow / fast, most=4)


def _seconds(figures: Figures, steps: tuple[str, ...]) -> float:
    return sum(figures[f"{step}_seconds"] for step in steps)


def _memory(bench: Bench) -> None:
    title("Bytes an edge at the peak of a plain command, from text to ranks.csv, with Python, MPI and Numba")
    for shape, generator in shapes(bench).items():
        job = ("pagerank", bench.plain_text(generator, ".el", "--simple"), "-o", bench.folder / "ranks.csv")
        ours(1, *job)
        done = ours(1, *job)
        target(f"{shape}, {done['peak_total_bytes'] / 1e6:,.0f} MB", done["peak_total_bytes"] / done["edges"], most=32)
