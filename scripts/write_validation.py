"""Renew the picture and the tables of docs/validation.md, from the JSON of `mpi-graphs reproduce`.

    for paper in tinsel rafiev2022 forno2021 schuman2019 rainey2016 sadi2018; do
        mpirun -n 2 mpi-graphs reproduce $paper --full --data DIR --json > $paper.json
    done
    python scripts/write_validation.py *.json

A table is renewed if its paper is given, and the picture if all with measurements are. The prose is left to you.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mpi_graphs.report.charts import Chart, Series, save_panels

DOCS = Path(__file__).resolve().parents[1] / "docs"
MEASURED = {"tinsel": "POETS", "rainey2016": "nanocomputers", "forno2021": "SpiNNaker: a time step that worked"}
WINDOWS = (", step B", ", steps A and B")
Row = dict[str, Any]


def main(paths: Sequence[str]) -> None:
    summaries = {each["paper"]: each for each in (json.loads(Path(path).read_text()) for path in paths)}
    page = (DOCS / "validation.md").read_text()
    for paper, summary in summaries.items():
        before, rest = page.split(f"<!-- {paper} -->\n")
        page = f"{before}<!-- {paper} -->\n{tables_of(summary['claims'])}\n{rest[rest.index('<!-- end -->') :]}"
    (DOCS / "validation.md").write_text(page)
    if MEASURED.keys() <= summaries.keys():
        save_panels(DOCS / "validation.png", charts_of({paper: summaries[paper]["measurements"] for paper in MEASURED}))


def tables_of(claims: Sequence[Row]) -> str:
    """Claims that are judged for two windows of time stand side by side."""
    alone, with_set_up = ([claim for claim in claims if window in claim["claim"]] for window in WINDOWS)
    pairs = [
        (first["claim"].replace(WINDOWS[0], ""), first["paper"], outcome(first), outcome(second))
        for first, second in zip(alone, with_set_up, strict=True)
    ]
    others = [claim for claim in claims if claim not in alone + with_set_up]
    singles = [(claim["claim"], claim["paper"], claim["ours"], verdict(claim)) for claim in without_repeats(others)]
    counts = ", ".join(f"{count} {name}" for name, count in Counter(claim["verdict"] for claim in claims).most_common())
    parts = [
        f"Verdicts: {counts}.\n",
        *([table(("Claim", "Paper", "Step B alone", "Steps A and B"), pairs)] if pairs else []),
        table(("Claim", "Paper", "Ours", "Verdict"), singles),
    ]
    return "\n".join(parts)


def without_repeats(claims: Sequence[Row]) -> Iterable[Row]:
    """Table VII's rows all say the same, as long as they agree."""
    agreeing = [claim for claim in claims if "Table VII" in claim["claim"] and claim["verdict"] == "arithmetic"]
    if agreeing:
        count = len(agreeing)
        yield agreeing[0] | {"claim": "Table VII", "paper": "18 predictions", "ours": f"{count} within 1%"}
    yield from (claim for claim in claims if claim not in agreeing)


def verdict(claim: Row) -> str:
    return "**not reproduced**" if claim["verdict"] == "not reproduced" else claim["verdict"]


def outcome(claim: Row) -> str:
    return f"{verdict(claim)}<br>{claim['ours']}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def charts_of(measurements: dict[str, list[Row]]) -> list[Chart]:
    groups = {MEASURED[paper]: [row for row in rows if not row["fitted"]] for paper, rows in measurements.items()}
    groups["fitted, so no evidence"] = [row for rows in measurements.values() for row in rows if row["fitted"]]
    times, ratios = [], []
    for name, rows in groups.items():
        measured, predicted = ([row[f"{which}_seconds"] for row in rows] for which in ("measured", "predicted"))
        times.append(Series(name, measured, predicted, is_loose=True))
        ratios.append(Series(name, measured, [p / m for p, m in zip(predicted, measured, strict=True)], is_loose=True))
    ends = [pick(pick(series.x) for series in times) for pick in (min, max)]
    times.append(Series("equal", ends, ends, is_dashed=True))
    ratios.append(Series("equal", ends, [1, 1], is_dashed=True))
    return [
        Chart("The models against real hardware", "measured seconds", "predicted seconds", times, True, True),
        Chart("The same, as a ratio", "measured seconds", "predicted / measured", ratios, log_x=True),
    ]


if __name__ == "__main__":
    main(sys.argv[1:])
