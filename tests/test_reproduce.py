import functools
from pathlib import Path

import pytest

from mpi_graphs.studies.papers import PAPERS
from support import DATA, summary_of

pytestmark = [pytest.mark.timeout(600), pytest.mark.all_cores]


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    @functools.cache
    def run(paper):
        data = ["--data", DATA] if DATA.is_dir() else []
        return summary_of("reproduce", paper, *data, "-o", tmp_path_factory.mktemp("figures"), ranks=2, timeout=500)

    return run


@pytest.mark.parametrize("paper", PAPERS)
def test_claims_have_their_four_fields_and_figures_are_drawn(findings, paper):
    assert {tuple(claim) for claim in findings(paper)["claims"]} == {("claim", "paper", "ours", "verdict")}
    assert findings(paper)["figures"]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in findings(paper)["figures"])


@pytest.mark.parametrize(
    ("paper", "start", "verdicts"),
    [
        ("forno2021", "65,536 vertices", ["reproduced"] * 2),
        ("rafiev2022", "Table 2: the faster mode", ["reproduced"]),
        ("rafiev2022", "Table 5", ["reproduced"]),
        ("schuman2019", "Table 4: shortest path", ["reproduced"] * 3),
        ("rainey2016", "Table VII", ["reproduced"] * 18),
        ("sadi2018", "Table I", ["reproduced"] * 3),
        ("sadi2018", "Figure 5: extra traffic", ["fitted"]),
    ],
)
def test_the_main_claims_come_out(findings, paper, start, verdicts):
    assert [claim["verdict"] for claim in findings(paper)["claims"] if claim["claim"].startswith(start)] == verdicts
