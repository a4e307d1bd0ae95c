"""A report of one run or of several: a picture, or one page with no script and nothing to fetch."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.arguments import as_list
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output, write_bytes
from mpi_graphs.formats.stored.results import StoredResult, read_result
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import caution_of
from mpi_graphs.messages.message import Message
from mpi_graphs.messages.printable import printable
from mpi_graphs.report.charts import (
    NO_MATPLOTLIB,
    PLOT_SUFFIXES,
    Chart,
    Panel,
    as_svg,
    can_draw,
    chosen_panel,
    save_for_print,
    save_panels,
)
from mpi_graphs.report.machine import COLOURINGS, Machine
from mpi_graphs.report.panels import panel_named, panels_of, sentences, views_of
from mpi_graphs.report.side_by_side import Blank, side_by_side
from mpi_graphs.report.words import counted, graph_words, machine_words, modelled_words, quantity, solving_words

Source = str | PathLike[str]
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
.row { display: flex; gap: 1rem } .row div { flex: 1; max-width: 38rem } .view { display: none }
""" + "".join(f"#{name}:checked ~ .{name} {{ display: block }}\n" for name in COLOURINGS)


def write_report(
    source: Source | Sequence[Source],
    output: Source,
    colour: str | None = None,
    *,
    panel: str | None = None,
    inches: float | None = None,
    loading: bool = False,
) -> str:
    """Draw `.h5` result files as `.html`, `.png`, `.svg` or `.pdf`. Several are set side by side. Needs no MPI.

    Returns the sentences that explain each. With a `panel` or a width in `inches`, the picture is made for a paper.
    The machine and the phases leave `loading` out unless it is asked for.
    """
    sources, output = [Path(each) for each in as_list(source)], Path(output)
    is_page, is_for_print = output.suffix.lower() in (".html", ".htm"), panel is not None or inches is not None
    if not is_page and output.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"{output}: a report's name must end in .html, {', '.join(PLOT_SUFFIXES)}")
    if is_page and is_for_print:
        raise InputError(Message("{panel} and {inches} are for a picture, and {} is a page", str(output)))
    if not can_draw():
        raise InputError(NO_MATPLOTLIB)
    check_output(output, sources)
    runs = dict(zip(_names_of(sources), (_read(each, colour, is_page) for each in sources), strict=True))
    if is_page:
        first, *others = runs.values()
        parts = _joint_page(runs, colour, loading) if others else _page(first, colour, loading)
        _write_page(output, parts)
    else:
        _save_picture(runs, output, colour, panel, inches, loading)
    return "\n".join(f"{name}: " * (len(runs) > 1) + " ".join(sentences(run)) for name, run in runs.items())


def write_study_page(
    output: Path,
    title: str,
    findings: Sequence[str],
    panels: Mapping[str, Panel],
    rows: Sequence[Mapping[str, Any]],
    cautions: Sequence[str],
) -> None:
    """Write a page with a study's pictures and its table."""
    if not can_draw():
        raise InputError(NO_MATPLOTLIB)
    pictures = "".join(f"<section>{as_svg(panel, name)}</section>" for name, panel in panels.items())
    table = _table(list(rows[0]), (row.values() for row in rows)) if rows else ""
    body = [_finding(findings) if findings else "", f'<div class="panels">{pictures}</div>', table]
    _write_page(output, [*_head(title), *body, *(f"<p>{escape(each)}</p>" for each in cautions), "</html>"])


def _write_page(output: Path, parts: Iterable[str]) -> None:
    write_bytes(output, ["\n".join(map(printable, "\n".join(parts).split("\n"))).encode()])


def _finding(said: Sequence[str]) -> str:
    return f'<p class="finding">{escape(" ".join(said), quote=False)}</p>'


def _names_of(sources: Sequence[Path]) -> list[str]:
    if not sources or len({each.resolve() for each in sources}) < len(sources):
        raise InputError("a report takes one or more result files, each once")
    stems = [each.stem for each in sources]
    return stems if len(set(stems)) == len(stems) else list(map(str, sources))


def _read(source: Path, colour: str | None, needs_top: bool) -> StoredResult:
    result = read_result(source, values=False)
    if result.platform.kind not in KINDS:
        raise InputError(f"{source}: it ran on a machine of kind {result.platform.kind!r}, which this release lacks")
    if colour and colour not in (views := views_of(result)):
        raise InputError(f"{source}: this run has no {colour} to colour by; it has {', '.join(views) or 'nothing'}")
    return read_result(source) if needs_top and "top" not in result.summary else result


def _views(result: StoredResult, colour: str | None, loading: bool) -> dict[str, Machine]:
    """Return the pictures of the machine. One that is modelled as a whole would be one square, and so has none."""
    return views_of(result, loading) if KINDS[result.platform.kind].drawing or colour else {}


def _all_panels(result: StoredResult, colour: str | None, loading: bool) -> dict[str, Panel]:
    views = _views(result, colour, loading)
    machine: dict[str, Panel] = {"Machine": views[colour or next(iter(views))]} if views else {}
    return machine | panels_of(result, loading)


def _save_picture(
    runs: dict[str, StoredResult],
    output: Path,
    colour: str | None,
    panel: str | None,
    inches: float | None,
    loading: bool,
) -> None:
    (first, *others), by_run = runs.values(), {name: _all_panels(run, colour, loading) for name, run in runs.items()}
    if others:
        rows = side_by_side(runs, by_run, loading)
        panels = [each for row in rows.values() for each in row] if panel is None else chosen_panel(rows, panel)
    else:
        (named,) = by_run.values()
        panels = list(named.values()) if panel is None else [panel_named(first, panel, loading, colour=colour or "")]
    if panel is not None or inches is not None:
        return save_for_print(output, panels, inches)
    if others:
        notes = [f"{name}: {_title(run)}; {graph_words(run.summary)}" for name, run in runs.items()]
        cautions = dict.fromkeys(caution_of(run.platform) for run in runs.values() if run.summary["modelled"])
        panels[1:1] = [Blank()] * (len(runs) - 1)
        return save_panels(output, panels, len(runs), notes=[*notes, *(f"Caution: {each}" for each in cautions)])
    lines = dict(_overview(first))
    notes = [f"{name}: {lines[name]}" for name in ("Graph", "Modelled", "Caution") if name in lines]
    save_panels(output, panels, 2 if len(panels) == 4 else 3, _title(first), notes)


def _title(result: StoredResult) -> str:
    return f"{result.summary['algorithm']} on {machine_words(result.summary, with_host=False)}"


def _head(title: str) -> Iterator[str]:
    yield f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
    yield f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{_STYLE}</style>'
    yield f"<h1>{escape(title)}</h1>"


def _joint_page(runs: dict[str, StoredResult], colour: str | None, loading: bool) -> Iterator[str]:
    yield from _head(" beside ".join(runs))
    for name, run in runs.items():
        yield _finding([f"{name}:", *sentences(run)])
    overviews = [list(_overview(run)) for run in runs.values()]
    headings = dict.fromkeys(heading for overview in overviews for heading, _ in overview)
    cells = (
        [heading, *("; ".join(text for name, text in each if name == heading) for each in overviews)]
        for heading in headings
    )
    yield _table(["", *runs], cells)
    by_run = {name: _all_panels(run, colour, loading) for name, run in runs.items()}
    for heading, row in side_by_side(runs, by_run, loading).items():
        pictures = (as_svg(each, f"{heading}{place}") for place, each in enumerate(row))
        yield f'<h2>{heading}</h2><div class="row">{"".join(f"<div>{each}</div>" for each in pictures)}</div>'
    yield "</html>"


def _page(result: StoredResult, colour: str | None, loading: bool) -> Iterator[str]:
    summary, platform, views = result.summary, result.platform, _views(result, colour, loading)
    shown = [colour] if colour else list(views)[:1]
    yield from _head(f"{summary['algorithm']} on {platform.name}")
    yield _finding(sentences(result))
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
    for heading, panel in panels_of(result, loading).items():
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
    yield "Machine", machine_words(summary, with_host=False)
    facts = {name: each for name, each in summary["result"].items() if not isinstance(each, list | dict)}
    yield "Result", "; ".join(f"{name.replace('_', ' ')} {_cell(name, each)}" for name, each in facts.items())
    if summary["modelled"]:
        yield "Modelled", modelled_words(summary, result.platform.kind)
        if solving := solving_words(summary, result.platform.kind):
            yield "Solving", solving
        yield "Caution", caution_of(result.platform)
    times = (f"{step} {quantity(summary['measured'][f'{step}_seconds'], 's')}" for step in ("read", "build", "solve"))
    yield "Measured", f"on the host, with {counted(summary['ranks'], 'rank')}: {', '.join(times)}"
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
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:,.8g}"
    return f"{value:,}" if type(value) is int else str(value)
