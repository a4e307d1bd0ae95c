"""One self-contained page about a run: no script, and nothing fetched."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output, write_bytes
from mpi_graphs.formats.stored.results import StoredResult, read_result
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import caution_of
from mpi_graphs.messages.printable import printable
from mpi_graphs.report.charts import NO_MATPLOTLIB, PLOT_SUFFIXES, Chart, as_svg, can_draw, save_panels
from mpi_graphs.report.machine import COLOURINGS, Machine, measures
from mpi_graphs.report.panels import bottleneck, panels_of
from mpi_graphs.report.words import graph_words, machine_words, modelled_words, quantity, solving_words

_MOST_ROWS = 10
_LABELS = ("label", "source", "vertex")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 76rem; margin: auto;
  padding: 1rem; overflow-wrap: anywhere }
.panels { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)); gap: 1.5rem }
.finding { font-size: 1.15rem; border-left: 4px solid #0072b2; padding: .4rem .8rem; background: #f1f7fb }
.scrolls { overflow-x: auto } svg { width: 100%; height: auto } label { margin-right: 1rem }
table { border-collapse: collapse; overflow-wrap: normal } th { text-align: left }
td, th { padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #ddd; vertical-align: top }
.view { display: none }
""" + "".join(f"#{name}:checked ~ .{name} {{ display: block }}\n" for name in COLOURINGS)


def write_report(source: str | PathLike[str], output: str | PathLike[str], colour: str | None = None) -> str:
    """Draw an `.h5` result file as `.html`, `.png`, `.svg` or `.pdf`. Returns the bottleneck. Needs no MPI."""
    source, output = Path(source), Path(output)
    if output.suffix.lower() not in (".html", ".htm", *PLOT_SUFFIXES):
        raise InputError(f"{output}: a report's name must end in .html, {', '.join(PLOT_SUFFIXES)}")
    if not can_draw():
        raise InputError(NO_MATPLOTLIB)
    check_output(output, [source])
    result = read_result(source, values=False)
    if result.platform.kind not in KINDS:
        raise InputError(f"{source}: it ran on a machine of kind {result.platform.kind!r}, which this release lacks")
    views = {name: Machine(result.platform, result.ledger, each) for name, each in measures(result.ledger).items()}
    if colour and colour not in views:
        raise InputError(f"{source}: this run has no {colour} to colour by; it has {', '.join(views) or 'nothing'}")
    if not KINDS[result.platform.kind].drawing and not colour:
        views = {}  # a machine that is modelled as a whole would be one square
    shown = [colour] if colour else list(views)[:1]
    if output.suffix.lower() in PLOT_SUFFIXES:
        panels = [*(views[name] for name in shown), *panels_of(result).values()]
        lines = dict(_overview(result))
        title = f"{result.summary['algorithm']} on {machine_words(result.summary)}"
        notes = [f"{name}: {lines[name]}" for name in ("Graph", "Modelled", "Caution") if name in lines]
        save_panels(output, panels, 2 if len(panels) == 4 else 3, title, notes)
    else:
        parts = _page(result if "top" in result.summary else read_result(source), views, shown)
        write_bytes(output, ["\n".join(map(printable, "\n".join(parts).split("\n"))).encode()])
    return bottleneck(result)


def _page(result: StoredResult, views: dict[str, Machine], shown: list[str]) -> Iterator[str]:
    summary, platform = result.summary, result.platform
    title = escape(f"{summary['algorithm']} on {platform.name}")
    yield f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
    yield f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{_STYLE}</style>'
    yield f'<h1>{title}</h1><p class="finding">{escape(bottleneck(result))}</p>'
    yield _table((), _overview(result))
    yield '<div class="panels">'
    if views:
        yield "<section><h2>The machine</h2>Colour by "
        for name in views:
            checked = " checked" if name in shown else ""
            yield f'<input type="radio" name="by" id="{name}"{checked}>'
            yield f'<label for="{name}">{name}</label>'
        yield from (f'<div class="view {name}">{as_svg(view, name)}</div>' for name, view in views.items())
        yield "</section>"
    for heading, panel in panels_of(result).items():
        untitled = panel._replace(title="") if isinstance(panel, Chart) else panel
        yield f"<section><h2>{heading}</h2>{as_svg(untitled, heading)}</section>"
    if top := _top(result):
        yield f"<section><h2>Top results</h2>{_table(list(top[0]), (row.values() for row in top))}</section>"
    yield "</div>"
    if result.ledger.totals:
        yield "<h2>Counted</h2>" + _table((), result.ledger.totals.items())
    if platform.entries:
        rows = ((key, *entry) for key, entry in platform.entries.items())
        yield f"<h2>The model's constants</h2><p>Of the whole platform: {escape(platform.description)}</p>"
        yield _table(("key", "value", "status", "source"), rows)
    yield "</html>"


def _overview(result: StoredResult) -> Iterator[tuple[str, Any]]:
    summary = result.summary
    if summary["vertices"]:
        yield "Graph", graph_words(summary)
    yield "Machine", machine_words(summary)
    facts = {name: each for name, each in summary["result"].items() if not isinstance(each, list | dict)}
    yield "Result", "; ".join(f"{name.replace('_', ' ')} {_cell(name, each)}" for name, each in facts.items())
    if summary["modelled"]:
        yield "Modelled", modelled_words(summary, result.platform.kind)
        if solving := solving_words(summary, result.platform.kind):
            yield "Solving", solving
        yield "Caution", caution_of(result.platform)
    times = (f"{step} {quantity(summary['measured'][f'{step}_seconds'], 's')}" for step in ("read", "build", "solve"))
    yield "Measured", f"on the host: {', '.join(times)}"
    yield from (("Note", note) for note in summary["notes"])
    yield "Command", result.command


def _top(result: StoredResult) -> list[dict[str, Any]]:
    if rows := result.summary["result"].get("knockouts") or result.summary.get("top"):
        return rows[:_MOST_ROWS]
    if result.values.dtype.kind not in "iuf" or result.values.ndim != 1:
        return []
    finite = np.flatnonzero(np.isfinite(result.values))
    best = finite[np.argsort(-result.values[finite].astype(float), kind="stable")[:_MOST_ROWS]]
    return [{"label": result.labels[row], "value": result.values[row].item()} for row in best]


def _table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    def line(cells: Iterable[Any], tag: str) -> str:
        named = zip(header or ("", ""), cells, strict=True)
        texts = (_cell(name, cell) for name, cell in named)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    lines = [line(header, "th")] if header else []
    return f'<div class="scrolls"><table>{"".join([*lines, *(line(row, "td") for row in rows)])}</table></div>'


def _cell(name: str, value: object) -> str:
    if name in _LABELS:
        return str(value)
    if isinstance(value, float):
        return f"{value:,.8g}"
    return f"{value:,}" if type(value) is int else str(value)
