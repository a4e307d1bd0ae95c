import functools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from mpi_graphs.errors import InputError
from mpi_graphs.studies.papers import Setting, rafiev2022
from mpi_graphs.studies.papers.cases import Case, dealt, run_cases
from mpi_graphs.studies.papers.rafiev2022 import effects, plan, tables
from mpi_graphs.studies.papers.tinsel.measured import TREES_FILE, measured_trees
from support import DATA, IS_FULL, ONLY_IN_FULL, slow, summary_of

pytestmark = pytest.mark.timeout(600)
#: Rafiev's runs take minutes, and are tested apart.
PAPERS = ("forno2021", "schuman2019", "rainey2016", "sadi2018", "tinsel")


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    @functools.cache
    def run(paper):
        if paper in ("forno2021", "tinsel") and not IS_FULL:
            pytest.skip(ONLY_IN_FULL)
        data = ["--data", DATA] if DATA.is_dir() else []
        return summary_of("reproduce", paper, *data, "-o", tmp_path_factory.mktemp("figures"), timeout=500)

    return run


@pytest.mark.parametrize("paper", PAPERS)
def test_claims_have_their_four_fields_and_figures_are_drawn(findings, paper):
    assert {tuple(claim) for claim in findings(paper)["claims"]} == {("claim", "paper", "ours", "verdict")}
    assert findings(paper)["figures"]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in findings(paper)["figures"])


@pytest.mark.parametrize(
    ("paper", "start", "verdicts"),
    [
        ("forno2021", "Figure 4, step B", ["reproduced", "reproduced", "reproduced", "fitted", "reproduced"]),
        ("forno2021", "Figure 5", ["untestable"] * 2),
        ("forno2021", "Figure 8, steps A and B", ["untestable", "reproduced"]),
        ("schuman2019", "Table 4: shortest path", ["arithmetic"] * 3),
        ("rainey2016", "Table VII", ["arithmetic"] * 18),
        ("sadi2018", "Table I", ["arithmetic"] * 3),
        ("sadi2018", "Figure 5: extra traffic", ["fitted"]),
        ("tinsel", "A step of heat on 48,000 vertices at a fan-out of 5,", ["reproduced"]),
        ("tinsel", "The software barrier", ["reproduced"]),
        ("tinsel", "The barrier", ["fitted", "reproduced", "reproduced", "reproduced", "fitted"]),
    ],
)
def test_the_main_claims_come_out(findings, paper, start, verdicts):
    assert [claim["verdict"] for claim in findings(paper)["claims"] if claim["claim"].startswith(start)] == verdicts


def test_the_clock_trees_stay_near_their_measured_times(findings):
    trees = [row for row in findings("tinsel")["measurements"] if row["workload"] == "clock tree" and row["fanout"] > 1]
    errors = [abs(row["predicted_seconds"] / row["measured_seconds"] - 1) for row in trees]
    assert not any(row["fitted"] for row in trees)
    assert len(errors) > 20
    assert np.median(errors) < 0.1
    assert max(errors) < 0.35


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,seconds\n1,1", "must name the columns"),
        ("depth,fanout,seconds\n", "no rows"),
        ("depth,fanout,seconds\n1,2,1e-5\n1,two,1", "line 3"),
        ("depth,fanout,seconds\n1,2,0", "seconds above 0"),
        ("depth,fanout,vertices,seconds\n2,2,8,1", "does not have 8 vertices"),
    ],
)
def test_bad_tables_of_trees(tmp_path, text, message):
    (tmp_path / TREES_FILE).write_text(text)
    with pytest.raises(InputError, match=message):
        measured_trees(tmp_path)


@slow
def test_rafievs_experiments_run_on_small_graphs(comm, compiled):
    tiny = plan.Sizes(10, (8, 10), 10, 8, (8, 16), 8, (3, 4), (40,))
    found = rafiev2022.reproduce(Setting(comm, False, None), tiny)
    verdicts = Counter(claim.verdict for claim in found.claims)
    assert (verdicts["arithmetic"], verdicts["untestable"], verdicts.total()) == (1, 4, 41)
    assert len(found.figures) == 8


@pytest.mark.parametrize(("factor", "verdict"), [(1, "reproduced"), (2.1, "not reproduced"), (0.47, "not reproduced")])
def test_table_2_fails_on_either_side(factor, verdict):
    sizes = plan.QUICK._replace(table_2_scales=(18,))
    answers = [time for ratio in tables.TABLE_2 for time in (factor * ratio, 1)]
    _, *rows = tables.speed_ups(sizes).conclude(answers, {})
    assert {row.verdict for row in rows} == {verdict}


@pytest.mark.parametrize(("time", "verdict"), [(1, "reproduced"), (0.7, "not reproduced"), (1.3, "not reproduced")])
def test_metis_on_grids_fails_on_either_side(time, verdict):
    _, on_grids = effects.metis(plan.QUICK).conclude([1, time] * 4, {})
    assert on_grids.verdict == verdict


def test_the_longest_case_goes_first():
    assert dealt([1, 9, 3, 4, 2], 2) == [[1, 0], [3, 2, 4]]


@pytest.mark.mpi
def test_a_checkpoint_keeps_the_cases_that_finished(comm, folder):
    calls, broken = [], {1}

    def square(number):
        if number in broken:
            raise InputError("cut short")
        calls.append(number)
        return number**2

    cases = [Case(square, (number,), number) for number in (1, 2, 3, 3)]
    with pytest.raises(InputError, match="cut short"):
        run_cases(comm, cases, folder)
    broken.clear()
    assert list(run_cases(comm, cases, folder).values()) == [1, 4, 9]
    assert sorted(call for part in comm.allgather(calls) for call in part) == [1, 2, 3]
