"""Times that were measured on the POETS cluster."""

import csv
import math
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.errors import InputError

TREES_FILE = "poets-clock-tree.csv"
TREES_CREDIT = "Matthew Naylor (POETSII/tinsel, commit df8f7d2, BSD-2-Clause)"
#: Microseconds by depth, for some of his fan-outs.
_TREE_MICROSECONDS = {
    1: {1: 18.14, 2: 30.64, 4: 54.47, 6: 78.36, 8: 97.9, 12: 140.0, 16: 181.6},
    2: {1: 19.7, 3: 50.71, 6: 80.6, 9: 117.2, 12: 161.18, 14: 279.78, 16: 830.42},
    4: {1: 22.91, 3: 53.99, 5: 84.28, 7: 146.52, 8: 427.35, 9: 1611.19},
    8: {1: 29.21, 2: 54.5, 3: 77.11, 4: 99.33, 5: 176.64, 6: 1177.97},
    16: {1: 48.02, 2: 84.24, 3: 118.22, 4: 282.75},
}
#: By the number of boxes, read from Figure 6 of Naylor et al. 2020.
BARRIER_SECONDS = {1: 22.9e-6, 2: 30.9e-6, 4: 45.5e-6, 6: 58.8e-6, 8: 69.8e-6}
#: Naylor et al. 2019, Figure 12.
PAGERANK_SECONDS = 0.49
HEAT_FILE, SOFTWARE_BARRIER_FILE = "poets-heat-steps.csv", "poets-software-tree.csv"
_FPGAS_A_BOX = 6


class HeatStep(NamedTuple):
    fpgas: int
    vertices: int
    mean_fanout: int
    seconds_per_step: float


class SoftwareBarrier(NamedTuple):
    fpgas: int
    threads: int
    seconds: float


#: Both are read from Figures 6 and 7 of Naylor et al. 2020, to about 6%.
_HEAT_STEPS = [
    HeatStep(48, 48_000, 5, 97.7e-6),
    HeatStep(48, 336_000, 5, 213e-6),
    HeatStep(48, 48_000, 25, 214e-6),
    HeatStep(48, 336_000, 25, 708e-6),
    HeatStep(48, 48_000, 50, 575e-6),
]
_SOFTWARE_BARRIERS = [
    SoftwareBarrier(fpgas, 1024 * fpgas, microseconds / 1e6)
    for fpgas, microseconds in {6: 96.8, 12: 110, 24: 117, 36: 121, 48: 133}.items()
]


def measured_heat_steps(folder: Path | None) -> list[HeatStep]:
    return _rows_in(folder, HEAT_FILE, HeatStep) or _HEAT_STEPS


def measured_software_barriers(folder: Path | None) -> list[SoftwareBarrier]:
    return _rows_in(folder, SOFTWARE_BARRIER_FILE, SoftwareBarrier) or _SOFTWARE_BARRIERS


def boxes_of(row: HeatStep | SoftwareBarrier) -> int:
    return row.fpgas // _FPGAS_A_BOX


def _rows_in(folder: Path | None, name: str, kind: Any) -> list[Any]:
    """Read a file whose columns are the fields of `kind`, if the folder has it."""
    if folder is None or not (folder / name).is_file():
        return []
    lines = (folder / name).read_text(encoding="utf-8-sig", errors="replace").splitlines()
    reader, rows = csv.DictReader(lines, skipinitialspace=True), []
    for cells in reader:
        try:
            row = kind(*(convert(cells[field]) for field, convert in kind.__annotations__.items()))
        except (KeyError, TypeError, ValueError):
            row = None
        if not row or not all(0 < each < math.inf for each in row) or row.fpgas % _FPGAS_A_BOX:
            needed = f"numbers above 0 for {', '.join(kind._fields)}, and whole boxes of {_FPGAS_A_BOX} FPGAs"
            raise InputError(f"{folder / name}, line {reader.line_num}: a row has {needed}")
        rows.append(row)
    return rows


class Tree(NamedTuple):
    depth: int
    fanout: int
    seconds: float

    @property
    def vertices(self) -> int:
        return self.depth + 1 if self.fanout == 1 else (self.fanout ** (self.depth + 1) - 1) // (self.fanout - 1)


def measured_trees(folder: Path | None) -> list[Tree]:
    if folder is None:
        rows = _TREE_MICROSECONDS.items()
        return [Tree(depth, fanout, round(us * 1e-6, 8)) for fanout, times in rows for depth, us in times.items()]
    path = folder / TREES_FILE
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, ValueError) as error:
        raise InputError(f"--data: cannot read {path}: {getattr(error, 'strerror', 'it is not text')}") from None
    reader = csv.DictReader(lines, skipinitialspace=True)
    if not set(Tree._fields) <= set(reader.fieldnames or ()):
        raise InputError(f"{path}: the first line must name the columns {', '.join(Tree._fields)}")
    trees = [_tree_of(row, f"{path}, line {reader.line_num}") for row in reader]
    if not trees:
        raise InputError(f"{path}: it has no rows")
    return trees


def _tree_of(row: dict[str, str], where: str) -> Tree:
    try:
        tree = Tree(int(row["depth"]), int(row["fanout"]), float(row["seconds"]))
        stated = int(row["vertices"]) if row.get("vertices") else None
    except (TypeError, ValueError):
        raise InputError(f"{where}: depth, fanout and vertices must be whole numbers, and seconds a number") from None
    if not (1 <= tree.depth <= 10**4 and 1 <= tree.fanout <= 10**9 and 0 < tree.seconds < math.inf):
        raise InputError(f"{where}: depth is from 1 to 10,000, fanout from 1 to 10^9, and seconds above 0")
    if stated not in (None, tree.vertices):
        raise InputError(f"{where}: a complete tree of that depth and fanout does not have {stated:,} vertices")
    return tree
