"""What every study's findings can do: become a table, a picture or a file."""

import importlib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output, plain_suffix
from mpi_graphs.formats.stored.plain_data import decoded, encoded
from mpi_graphs.formats.stored.study_file import read_study_content, write_study
from mpi_graphs.formats.stored.tables import DELIMITERS, write_table
from mpi_graphs.formats.stored.typeset import TYPESET, as_latex, as_markdown
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.report.charts import Axes, Panel, chosen_panel, draw_panel, save_for_print

#: Each class that a study file may hold, with its module.
_HOMES = {
    "Sweep": "sweep",
    "Comparison": "compare",
    "Sensitivity": "sensitivity",
    "Fit": "fit",
    "Explanation": "explain",
}
_WHOLE_SUFFIXES = (".h5", ".hdf5")


class Study:
    """What the result of `sweep`, `compare`, `sensitivity`, `explain` and `fit` can do. None of it is collective.

    Attributes
    ----------
    rows : list of dicts
        Its table.
    """

    #: What `rerun` needs; and after `rerun`, what that has found.
    job: Mapping[str, Any] | None = None
    rerun: Mapping[str, Any] | None = None
    #: For a picture that travels alone: its title, and the cautions under it.
    title = ""
    cautions: Sequence[str] = ()

    def panels(self, **how: Any) -> Mapping[str, Panel]:
        """Return its pictures by name."""
        raise NotImplementedError

    def main_columns(self) -> list[str]:
        """Return the columns that a typeset table has by default."""
        return [*next(iter(self._rows), ())]

    def charts(self) -> list[Any]:
        return list(self.panels().values())

    def to_pandas(self) -> Any:
        """Return the rows as a pandas frame."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def to_latex(self, columns: Sequence[str] | None = None) -> str:
        """Return a LaTeX `tabular` of these columns, by default the main ones. Text is escaped."""
        return as_latex(self._with_columns(columns or self.main_columns()))

    def to_markdown(self, columns: Sequence[str] | None = None) -> str:
        """Return the same table in Markdown."""
        return as_markdown(self._with_columns(columns or self.main_columns()))

    def plot(self, panel: str | None = None, *, axes: Axes | None = None, **how: Any) -> Axes:
        """Draw one panel, by default the first, and return Matplotlib's axes. `how` goes to `panels`."""
        return draw_panel(self._panel(panel, how), axes)

    def save_plot(
        self, path: str | PathLike[str], panel: str | None = None, *, inches: float | None = None, **how: Any
    ) -> None:
        """Save that panel for a paper, as `.pdf`, `.svg` or `.png`: this many `inches` wide, or a column's 3.4."""
        save_for_print(Path(path), [self._panel(panel, how)], inches)

    def save(self, path: str | PathLike[str], columns: Sequence[str] | None = None) -> None:
        """Write everything as `.h5`, for `rerun` and `report`; or the table as `.csv`, `.tsv`, `.tex` or `.md`."""
        check_study_name(path := Path(path))
        check_output(path)
        if path.suffix.lower() not in _WHOLE_SUFFIXES:
            columns = columns or (self.main_columns() if plain_suffix(path) in TYPESET else None)
            return write_table(path, self._with_columns(columns) if columns else self._rows)
        fields = encoded(self._asdict())  # type: ignore[attr-defined]
        described = {"job": self.job, "title": self.title, "cautions": list(self.cautions)}
        write_study(path, {"study": type(self).__name__, "fields": fields, **described})

    @property
    def _rows(self) -> list[dict[str, Any]]:
        return self.rows  # type: ignore[attr-defined]

    def _filled(self, columns: Sequence[str]) -> list[str]:
        """Return those of these columns in which any row has something."""
        return [name for name in dict.fromkeys(columns) if any(row.get(name) not in (None, "") for row in self._rows)]

    def _with_columns(self, columns: Sequence[str]) -> list[dict[str, Any]]:
        for name in columns:
            if self._rows and name not in self._rows[0]:
                raise InputError(not_among("a column", name, list(self._rows[0])))
        return [{name: row[name] for name in columns} for row in self._rows]

    def _panel(self, name: str | None, how: Mapping[str, Any]) -> Panel:
        if not (panels := self.panels(**how)):
            raise InputError("this study has nothing to draw")
        return next(iter(panels.values())) if name is None else chosen_panel(panels, name)


def check_study_name(path: Path) -> None:
    if path.suffix.lower() not in _WHOLE_SUFFIXES and plain_suffix(path) not in (*DELIMITERS, *TYPESET):
        raise InputError(f"{path}: a table's name must end in .csv, .tsv, .tex or .md, and a whole study's in .h5")


def read_study(path: str | PathLike[str]) -> Any:
    """Return the sweep, comparison or other study that was saved in an `.h5` file. Needs no MPI."""
    content = read_study_content(Path(path))
    try:
        kind = getattr(importlib.import_module(f"{__package__}.{_HOMES[content['study']]}"), content["study"])
        study = kind(**decoded(content["fields"]))
        study.job, study.title, study.cautions = content["job"], content["title"], content["cautions"]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: the study file is damaged, or from a later release: {error}") from None
    return study
