"""The summary of all-pairs shortest paths, in words."""

from collections.abc import Iterator
from typing import Any

from mpi_graphs.algorithms.apsp.knockouts import HARM
from mpi_graphs.algorithms.problem import Headline
from mpi_graphs.algorithms.result import Result
from mpi_graphs.report.words import counted, field, table

_BARS, _BAR_WIDTH = 16, 30
_LONGEST_SET = 40


def headline(result: Result) -> Headline:
    facts = result.facts
    text = f"{counted(facts['connected_pairs'], 'connected pair')} from {counted(facts['sources'], 'source')}"
    if "targets" in facts:
        text += f" to {counted(facts['targets'], 'target')}"
    if facts["connected_pairs"]:
        text += f": mean distance {facts['mean_distance']:.10g}, diameter {facts['diameter']:.10g}"
    if "knockouts" in facts:
        count = field("Knockouts", f"{len(facts['knockouts']):,}; the most harmful, with their changes:")
        header = ["line", "mean distance", "diameter", "pairs", "vertices"]
        return Headline(text, details=[count], ranking=[header, *map(_knockout_cells, facts["knockouts"])])

    details = list(_histogram_lines(facts["histogram"]))
    if "clones" in facts:
        scaling = f"{facts['mode']}: {counted(facts['runs'], 'run')} on {counted(facts['clones'], 'copy', 'copies')} "
        scaling += f"of the graph, each following {counted(facts['width'], 'source')}"
        details.insert(0, field("Scaling", scaling))
    centrality = result.summary["settings"]["centrality"]
    return Headline(text, f"Highest {centrality} centralities" if centrality else "Highest eccentricities", details)


def _histogram_lines(histogram: dict[str, Any]) -> Iterator[str]:
    counts, group = histogram["counts"], -(-len(histogram["counts"]) // _BARS) or 1
    bars = {start * histogram["width"]: sum(counts[start : start + group]) for start in range(0, len(counts), group)}
    rows = [
        [f"{start:g}", f"{n:,}", "#" * round(_BAR_WIDTH * n / max(bars.values()))] for start, n in bars.items() if n
    ]
    yield from table(["distance" if group * histogram["width"] == 1 else "from", "pairs", ""], rows) if rows else ()


def _knockout_cells(row: dict[str, Any]) -> list[str]:
    changes = ("none left" if row[name] is None else f"{row[f'{name}_change']:+,.6g}" for name in HARM)
    vertices = row["vertices"]
    return [str(row["set"]), *changes, vertices if len(vertices) <= _LONGEST_SET else f"{vertices[:_LONGEST_SET]}..."]
