"""Each paper's experiments, run again, and its claims set beside what came out. One module a paper."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.errors import InputError
from mpi_graphs.messages.message import Message
from mpi_graphs.report.charts import Panel

PAPERS = ("forno2021", "rafiev2022", "schuman2019", "rainey2016", "sadi2018", "tinsel")
_LONG_PAPERS = ("rafiev2022", "tinsel")
REPRODUCED, FITTED, NOT_REPRODUCED = "reproduced", "fitted", "not reproduced"
ARITHMETIC, UNTESTABLE = "arithmetic", "untestable"

Figures = dict[str, list[Panel]]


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
    #: Times from real hardware, each with `measured_seconds` and `predicted_seconds`.
    measurements: Sequence[dict[str, Any]] = ()


class Setting(NamedTuple):
    comm: Communicator
    is_full: bool
    data: Path | None
    checkpoint: Path | None = None


def judge(claim: str, paper: str, ours: str, holds: bool | np.bool_, was_fitted: bool = False) -> Claim:
    """Give a claim its verdict. A case that a constant was fitted to confirms nothing, even if it holds."""
    if not holds:
        return Claim(claim, paper, ours, NOT_REPRODUCED)
    return Claim(claim, paper, ours, FITTED if was_fitted else REPRODUCED)


def evaluated(claim: str, paper: str, ours: str, holds: bool | np.bool_) -> Claim:
    """Judge a claim for which we only work the paper's own formula out, which says nothing about a machine."""
    return Claim(claim, paper, ours, ARITHMETIC if holds else NOT_REPRODUCED)


def untestable(claim: str, paper: str, ours: str) -> Claim:
    """Mark a claim whose data the paper withholds, or whose outcome hangs on an unpublished value."""
    return Claim(claim, paper, ours, UNTESTABLE)


def is_within(factor: float, ours: float, theirs: float) -> bool:
    return bool(theirs / factor <= ours <= theirs * factor)


@collective
def reproduce(
    paper: str, comm: Any = None, *, full: bool = False, data: Path | None = None, checkpoint: Path | None = None
) -> Findings:
    """Run a paper's experiments again, and return its `claims` with their verdicts.

    The ranks share the runs. `full` takes the paper's sizes, where the default is quicker. `checkpoint` is a folder
    that keeps each finished run. Collective.
    """
    if paper not in PAPERS:
        raise InputError(f"unknown paper {paper!r}; the papers are {', '.join(PAPERS)}")
    if checkpoint and paper not in _LONG_PAPERS:
        raise InputError(
            Message("{checkpoint} is for {}, whose runs are long; {} has none", " and ".join(_LONG_PAPERS), paper)
        )
    setting = Setting(communicator(comm), full, *(each and Path(each) for each in (data, checkpoint)))
    return importlib.import_module(f"{__name__}.{paper}").reproduce(setting)
