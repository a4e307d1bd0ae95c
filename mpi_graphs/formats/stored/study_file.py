"""Study files: a sweep, a comparison or the like, with the record of its job."""

import json
from pathlib import Path
from typing import Any

from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.hdf5 import creating, mark, open_hdf5, open_stored

FORMAT_VERSION = 1


def write_study(path: Path, content: dict[str, Any]) -> None:
    with creating(path) as (file, _):
        mark(file, "study", FORMAT_VERSION)
        file["content"] = json.dumps(content)


def read_study_content(path: Path) -> dict[str, Any]:
    with open_stored(path, "study", FORMAT_VERSION) as file:
        try:
            return json.loads(file["content"][()])
        except ValueError as error:
            raise InputError(f"{path}: the study file is damaged: {error}") from None


def is_study_file(path: Path) -> bool:
    with open_hdf5(path) as file:
        return str(file.attrs.get("format")) == "mpi_graphs.study"
