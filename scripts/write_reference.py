"""Write docs/reference.md from the docstrings of the library. A test fails if it is out of date."""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.problem import PROBLEM_NAMES
from mpi_graphs.library import functions

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
_HEAD = """# Library reference

This page is made from the docstrings, which `help()` and your editor show too. [Library](library.md) has the
conventions that hold throughout.
"""
#: Each entry is a path under `mpi_graphs`, and for a class the methods to show.
_SECTIONS = {
    "Problems": [name for name in vars(functions) if name in PROBLEM_NAMES],
    "Keywords that they share": ["library.keywords.SharedKeywords", "hardware.keywords.MachineKeywords"],
    "Graphs": [
        "load_graph",
        "stream_graph",
        "formats.save.save_graph",
        "Graph to_networkx to_scipy on_root find fetch",
    ],
    "Results": [
        "Result get keys items to_dict to_array to_pandas to_arrow top plot save_plot verify save on_root",
        "formats.results.read_result",
        "report.page.write_report",
    ],
    "Studies": [
        "studies.estimate.estimate",
        "studies.sweep.sweep",
        "studies.sensitivity.sensitivity",
        "studies.compare.compare",
        "studies.explain.explain",
        "studies.rerun.rerun",
        "studies.fit.fit",
        "studies.study.Study to_pandas to_latex to_markdown plot save_plot save",
        "studies.sweep.Sweep panels",
        "studies.study.read_study",
        "studies.advise.advise",
        "studies.papers.reproduce",
    ],
    "Your own programs": [
        "run_program",
        "out_edges.target",
        "out_edges.weight",
        "out_edges.find",
        "out_edges.word",
        "out_edges.set_word",
        "run_mpi",
        "emulate",
        "board.place",
        "board.compute",
    ],
    "Others": [
        "algorithms.knockouts",
        "algorithms.checkpoint.Checkpoint",
        "hardware.platform.load_platform",
        "backend.last_run",
    ],
}
_ERRORS = (
    "MpiGraphsError InputError CapacityError OutputError ConvergenceError LaunchError ProgramError Stopped "
    "VerificationError MpiGraphsWarning"
)


def page() -> str:
    blocks = [_HEAD.rstrip()]
    for title, entries in _SECTIONS.items():
        blocks.append(f"## {title}")
        for entry in entries:
            blocks += _entry(*entry.split())
    errors = [(f"`{name}`", _one_line(inspect.getdoc(_named(f"errors.{name}")))) for name in _ERRORS.split()]
    blocks += ["## Errors", "All are in `mpi_graphs.errors`.", _table(("Class", "Meaning"), errors)]
    return "\n\n".join(blocks) + "\n"


def _entry(path: str, *methods: str) -> Iterator[str]:
    item, name = _named(path), path.rpartition(".")[2]
    yield f"### {name}"
    if not methods and not issubclass(item if inspect.isclass(item) else object, dict):
        yield f"`mpi_graphs.{path}{_signature(item)}`"
    text, *sections = re.split(r"\n+(\w+)\n-{3,}\n", inspect.getdoc(item) or "")
    yield text
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body}\n```"
        elif title == "Returns":
            ((kind, _, meaning),) = _items(body)
            yield f"Returns a `{kind}`. {meaning}".rstrip()
        else:
            rows = [(f"`{names}`", kind, meaning) for names, kind, meaning in _items(body)]
            yield _table((title.removesuffix("s"), "Type", "Meaning"), rows)
    if methods:
        members = [(method, getattr(item, method)) for method in methods]
        rows = [(f"`{method}{_signature(each)}`", _one_line(inspect.getdoc(each))) for method, each in members]
        yield _table(("Method", "Meaning"), rows)


def _named(path: str) -> Any:
    module, _, name = f"mpi_graphs.{path}".rpartition(".")
    return pkgutil.resolve_name(f"{module}:{name}")


def _signature(function: Any) -> str:
    """Write the parameters with their defaults, and without their types."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def _items(section: str) -> list[tuple[str, str, str]]:
    """Return the names, the type and the meaning of each item in a section of NumPy's layout."""
    items = re.findall(r"^(\S.*?)(?: : (.*))?$((?:\n    .*)*)", section, re.MULTILINE)
    return [(names, kind.removesuffix("optional").rstrip(", "), _one_line(meaning)) for names, kind, meaning in items]


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _table(header: tuple[str, ...], rows: list[Any]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page())
