"""Tables of figures as LaTeX and as Markdown. No text in them can act as markup."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from mpi_graphs.messages.printable import printable

Rows = Sequence[Mapping[str, Any]]
_IN_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's end these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}
_MARKDOWN_MARKS = re.compile(r"[\\`*\[\]<>|&~$!]|(?<![^\W_])_|_(?![^\W_])")


def as_latex(rows: Rows) -> str:
    """Return a `tabular`, which needs no package."""
    head, *body = _cells(rows, _latex_text, lambda digits, power: rf"${digits}\times10^{{{power}}}$")
    alignment = "".join("r" if is_numeric else "l" for is_numeric in _numeric_columns(rows))
    header, *lines = (" & ".join(cells) + r" \\" for cells in (head, *body))
    parts = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline", *lines, r"\hline", r"\end{tabular}"]
    return "\n".join(parts) + "\n"


def as_markdown(rows: Rows) -> str:
    head, *body = _cells(rows, lambda text: _MARKDOWN_MARKS.sub(r"\\\g<0>", text), "{}e{}".format)
    rule = ["--:" if is_numeric else "---" for is_numeric in _numeric_columns(rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (head, rule, *body))


TYPESET = {".tex": as_latex, ".md": as_markdown}


def _latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(str.maketrans(_IN_LATEX)))  # two hyphens would become a dash


def _numeric_columns(rows: Rows) -> list[bool]:
    return [all(isinstance(row[name], Real | None) for row in rows) for name in (rows[0] if rows else ())]


def _cells(rows: Rows, escaped: Callable[[str], str], with_power: Callable[[str, int], str]) -> list[list[str]]:
    """Return the header and the rows as text. A float gets four significant digits."""

    def cell(value: Any) -> str:
        if value is None:
            return ""
        if not isinstance(value, Real) or isinstance(value, Integral) or not math.isfinite(value):
            return escaped(printable(" ".join(str(value).split())))
        digits, _, power = f"{value:.4g}".partition("e")
        return with_power(digits, int(power)) if power else digits

    names = list(rows[0]) if rows else []
    return [list(map(cell, names)), *([cell(row[name]) for name in names] for row in rows)]
