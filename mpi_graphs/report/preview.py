"""A short view of a result: as text for a prompt, and as HTML for a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from mpi_graphs.graph.labels import as_text
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.messages.message import for_the_caller
from mpi_graphs.messages.printable import printable
from mpi_graphs.report.words import counted, modelled_words, ranks_words, solving_words

_TOP_IN_TEXT = 3
_LONGEST_LABEL = 48


class Preview(NamedTuple):
    summary: Mapping[str, Any]
    platform_kind: str
    columns: Sequence[str]
    #: Labels and values, from the highest down. Empty where finding them would need other ranks.
    top: Sequence[tuple[Any, Any]]

    def as_text(self) -> str:
        fields = list(self._rows())
        if self.top:
            pairs = (f"{short(label)}: {_figure(value)}" for label, value in self.top[:_TOP_IN_TEXT])
            fields.insert(1, (self._top_title(), ", ".join(pairs)))
        return "\n".join([f"<Result: {self._title()}", *(f"  {name:<9} {text}" for name, text in fields)]) + ">"

    def as_html(self) -> str:
        parts = [f"<p><b>{escape(self._title())}</b></p>", _html_table(list(self._rows()))]
        if self.top:
            rows = [(short(label), _figure(value)) for label, value in self.top]
            heading = "size" if self.columns[0] == "component" else self.columns[0]
            parts += [f"<p>{self._top_title().capitalize()}, by {escape(heading)}</p>", _html_table(rows)]
        return f"<div>{''.join(parts)}</div>"

    def _top_title(self) -> str:
        return {"component": "largest", "distance": "farthest", "hops": "farthest"}.get(self.columns[0], "highest")

    def _title(self) -> str:
        summary = self.summary
        size = f"{counted(summary['vertices'], 'vertex', 'vertices')} and {counted(summary['edges'], 'directed edge')}"
        return printable(f"{summary['algorithm']} of {size}, on {summary['platform']}, {ranks_words(summary)}")

    def _rows(self) -> Iterator[tuple[str, str]]:
        summary = self.summary
        plain = {name: fact for name, fact in summary["result"].items() if not isinstance(fact, list | dict | None)}
        if plain:
            yield "facts", ", ".join(f"{name}={_figure(fact)}" for name, fact in plain.items())
        if self.columns:
            yield "columns", ", ".join(self.columns)
        if summary["modelled"]:
            yield "modelled", modelled_words(summary, self.platform_kind)
            if solving := solving_words(summary, self.platform_kind):
                yield "solving", solving
            yield "caution", summary.get("caution") or KINDS[self.platform_kind].validation
        if "verified" in summary:
            yield "verified", summary["verified"]
        yield from (("note", printable(for_the_caller(note))) for note in summary["notes"])


def short(label: object) -> str:
    """Return a label as short, printable text. Labels come from outside, and must not steer a terminal."""
    text = as_text(label)
    text = text if text.isprintable() else ascii(text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def _figure(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else short(value)


def _html_table(rows: Sequence[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'
    lines = (f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in rows)
    return f"<table>{''.join(lines)}</table>"
