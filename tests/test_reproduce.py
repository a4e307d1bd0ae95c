from pathlib import Path

import pytest

from mpi_graphs.studies.papers import PAPERS
from support import summary_of


@pytest.fixture(scope="module", params=PAPERS)
def findings(request, tmp_path_factory):
    return summary_of("reproduce", request.param, "-o", tmp_path_factory.mktemp("figures"), ranks=2)


def test_claims_have_their_four_fields_and_figures_are_drawn(findings):
    assert {tuple(claim) for claim in findings["claims"]} == {("claim", "paper", "ours", "verdict")}
    assert "reproduced" in {claim["verdict"] for claim in findings["claims"]}
    assert findings["figures"]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in findings["figures"])
