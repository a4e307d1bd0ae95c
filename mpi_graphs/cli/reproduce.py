"""Run a paper's experiments again, redraw its figures, and set each claim beside what came out.

The verdicts:
  reproduced      the model gives it, within a margin that the claim states
  fitted          it holds, but a constant or a rule was chosen to make it so
  arithmetic      it holds, but we only worked out the paper's own formula
  untestable      the data for a test are withheld or not at hand, or the outcome hangs on a value that we assume
  not reproduced  the model gives something else

'tinsel' holds the POETS model against times that were measured on the machine.

example:
  mpirun -n 2 mpi-graphs reproduce forno2021 -o figures
"""

import argparse
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.report.charts import NO_MATPLOTLIB, can_draw, check_plot, save_panels
from mpi_graphs.report.words import field
from mpi_graphs.studies.papers import PAPERS, Claim, Findings, reproduce

_WIDTHS = (38, 18, 44, 14)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", choices=PAPERS, metavar="PAPER", help=", ".join(PAPERS))
    parser.add_argument(
        "--full",
        action="store_true",
        help="use the paper's sizes; the default takes smaller graphs where those are slow",
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="a folder with the paper's graphs or measurements")
    parser.add_argument(
        "--checkpoint", type=Path, metavar="DIR", help="keep each finished run there, and go on from it"
    )
    group = options.add_reporting(parser)
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("figures"),
        metavar="DIR",
        help="where the figures go (default: figures)",
    )


def run(arguments: argparse.Namespace, session: Session) -> None:
    folder, paper = arguments.output, arguments.paper
    draws = session.comm.bcast(lambda: _prepare(folder, arguments.data))
    if not draws:
        session.note(f"no figures are drawn; {NO_MATPLOTLIB}")
    findings = reproduce(paper, session.comm, full=arguments.full, data=arguments.data, checkpoint=arguments.checkpoint)
    files = {folder / f"{paper}-{name}.png": panels for name, panels in findings.figures.items() if draws}
    session.comm.bcast(lambda: [save_panels(path, panels) for path, panels in files.items()])  # type: ignore[func-returns-value]
    claims = [claim._asdict() for claim in findings.claims]
    summary = {"paper": paper, "claims": claims, "notes": findings.notes, "figures": list(map(str, files))}
    summary["measurements"] = list(findings.measurements)
    session.conclude(summary, [*_lines(findings), *(field("Wrote", str(path)) for path in files)])


def _prepare(folder: Path, data: Path | None) -> bool:
    if data and not data.is_dir():
        raise InputError(f"--data: {data} is no folder")
    if not can_draw():
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    check_plot(folder / "figure.png")
    return True


def _lines(findings: Findings) -> Iterator[str]:
    for cells in (Claim._fields, *findings.claims):
        columns = [textwrap.wrap(cell, width) for cell, width in zip(cells, _WIDTHS, strict=True)]
        for line in range(max(map(len, columns))):
            texts = (column[line] if line < len(column) else "" for column in columns)
            yield "  ".join(text.ljust(width) for text, width in zip(texts, _WIDTHS, strict=True)).rstrip()
        yield "  ".join("-" * width for width in _WIDTHS)
    yield field("Verdicts", ", ".join(f"{n} {name}" for name, n in Counter(c.verdict for c in findings.claims).items()))
    yield from (field("Method", note) for note in findings.notes)
