"""Each paper's experiments, run again, and its claims set beside what came out. One module a paper."""

import importlib
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.comm.plain import Communicator, communicator
from mpi_graphs.errors import InputError

PAPERS = ("forno2021", "rafiev2022", "schuman2019", "rainey2016", "sadi2018")
REPRODUCED, FITTED, NOT_REPRODUCED = "reproduced", "fitted", "not reproduced"


Figures = dict[str, list[Any]]


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str


class Findings(NamedTuple):
    claims: list[Claim]
    #: The panels of each figure, by its file's stem.
    figures: Figures
    #: How the experiments were read, in a sentence each.
    notes: list[str]


class Setting(NamedTuple):
    comm: Communicator
    is_full: bool
    data: Path | None


def judge(claim: str, paper: str, ours: str, holds: Any, was_fitted: bool = False) -> Claim:
    """A case that a constant was fitted to confirms nothing, even if it holds."""
    return Claim(claim, paper, ours, NOT_REPRODUCED if not holds else FITTED if was_fitted else REPRODUCED)


def reproduce(paper: str, comm: Any = None, *, full: bool = False, data: Path | None = None) -> Findings:
    """The ranks share the runs. `full` takes the paper's sizes, where the default is quicker. Collective."""
    if paper not in PAPERS:
        raise InputError(f"unknown paper {paper!r}; the papers are {', '.join(PAPERS)}")
    return importlib.import_module(f"{__name__}.{paper}").reproduce(Setting(communicator(comm), full, data))
