"""Tables and figures that go into a paper."""

import itertools
import re

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import mpi_graphs
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.typeset import as_latex, as_markdown
from mpi_graphs.report.page import write_report
from mpi_graphs.studies.sweep import sweep

GRAPH = "random:vertices=48,edges=200"
ROWS = [{"name_1": "50% & $x_{i}$ \\input|a", "seconds": 1.23456e-7}, {"name_1": "[b] *c*\n<d>", "seconds": None}]


@pytest.fixture(scope="module")
def swept():
    values = {"pacing_ns": [0, 5000], "chunk_bytes": [32, 64]}
    return sweep(GRAPH, method=["mpi-pr", "multicast"], rings=[0, 1, 2], cores=[1, 2], values=values, iterations=2)


@pytest.fixture(scope="module")
def result():
    return mpi_graphs.pagerank(GRAPH, "spin5", workers=8, iterations=2)


def new_axes():
    return Figure().add_subplot()


def test_text_cannot_act_as_latex():
    assert as_latex(ROWS).splitlines()[2:6] == [
        r"name\_1 & seconds \\",
        r"\hline",
        r"50\% \& \$x\_\{i\}\$ \textbackslash{}input\textbar{}a & $1.235\times10^{-7}$ \\",
        r"{[}b] {*}c{*} \textless{}d\textgreater{} &  \\",
    ]


def test_text_cannot_act_as_markdown():
    assert as_markdown(ROWS).splitlines() == [
        "| name_1 | seconds |",
        "| --- | --: |",
        r"| 50% \& \$x\_{i}\$ \\input\|a | 1.235e-7 |",
        r"| \[b\] \*c\* \<d\> |  |",
    ]


def test_a_ledger_and_a_study_become_frames(result, swept):
    frame = result.ledger.to_pandas()
    assert len(frame) == 8
    assert frame["clock_seconds"].max() == result.summary["modelled"]["seconds"]
    assert swept.to_pandas()["seconds"].tolist() == [row["seconds"] for row in swept.rows]


def test_the_user_chooses_a_sweeps_axis_lines_and_panels(swept):
    how = {"x": "rings", "lines": "method", "panels": "pacing_ns"}
    axes = swept.plot("time-pacing_ns-0", axes=new_axes(), **how)
    drawn = {line.get_label(): line.get_ydata().tolist() for line in axes.lines[:2]}
    frame = swept.to_pandas().query("pacing_ns == 0")
    least = frame.groupby(["method", "rings"])["solve_seconds"].min()
    assert drawn == {method: least[method].tolist() for method in ("mpi-pr", "multicast")}
    assert axes.get_xlabel() == "rings (at the best cores, chunk_bytes)"
    with pytest.raises(InputError, match="did you mean 'rings'"):
        swept.panels(x="ring")


def test_each_line_has_a_label_and_a_look_of_its_own(swept):
    axes = swept.plot(axes=new_axes())
    assert len(axes.get_legend().get_texts()) == len(axes.lines)
    assert len({(line.get_color(), line.get_marker()) for line in axes.lines}) == len(axes.lines)


def test_the_phases_differ_in_grey_and_leave_loading_out(result):
    bands = result.plot("phases", axes=new_axes()).patches
    assert [band.get_label() for band in bands] == ["compute", "memory", "communication", "waiting"]
    greys = sorted(np.dot(to_rgb(band.get_facecolor()), [0.299, 0.587, 0.114]) for band in bands)
    assert min(lighter - darker for darker, lighter in itertools.pairwise(greys)) > 0.15
    assert result.plot("phases", axes=new_axes(), loading=True).patches[0].get_label() == "load"


def test_a_panel_is_saved_at_a_columns_width_with_truetype_fonts(result, tmp_path):
    result.save_plot(tmp_path / "links.pdf", "links")
    content = (tmp_path / "links.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1]) == pytest.approx(3.4 * 72)
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


def test_results_stand_side_by_side(result, tmp_path):
    result.save(tmp_path / "board.h5")
    mpi_graphs.pagerank(GRAPH, "two-step-asic", iterations=2).save(tmp_path / "chip.h5")
    write_report([tmp_path / "board.h5", tmp_path / "chip.h5"], tmp_path / "both.html")
    page = (tmp_path / "both.html").read_text()
    assert "<th>board</th><th>chip</th>" in page
    assert page.count('class="finding"') == 2
    assert "<td>Machine</td><td>spin5: 2 cores on each of 4 chips" in page


def test_a_machine_that_lacks_the_axis_is_a_level_line_with_its_bound():
    found = sweep(GRAPH, ["spin3", "two-step-asic"], iterations=2, cores=1)
    board, chip, star = found.plot("time", axes=new_axes(), x="rings").lines
    assert chip.get_label() == "two-step-asic (at least)"
    assert chip.get_ydata().tolist() == [found.rows[-1]["solve_seconds"]] * len(board.get_xdata())
    assert star.get_label().startswith("best: at least")
    assert "at least" in found.to_latex()
