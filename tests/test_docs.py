import re
import runpy

import pytest

import mpi_graphs
from mpi_graphs.cli import command_names
from pages import examples, output_of, repeatable
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order_and_print_what_it_shows(page, tmp_path):
    for example in examples(page):
        output = output_of(example, tmp_path)
        if example["shown"] is not None:
            assert repeatable(output) == repeatable(example["shown"]), example["code"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], name


def test_every_command_is_listed():
    listing = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in command_names() if f"`{name}" not in listing] == []


def test_every_work_that_is_cited_has_a_reference():
    listed = (ROOT / "docs" / "references.md").read_text()
    sources = [*PAGES, *(ROOT / "mpi_graphs").rglob("*.py"), *(ROOT / "platforms").glob("*.toml")]
    citation = re.compile(r"[A-Z][\w']+(?: and [A-Z]\w+| et al\.) (?:19|20)\d\d")
    cited = {found for path in sources for found in citation.findall(" ".join(path.read_text().split()))}
    assert len(cited) > 10
    assert sorted(each for each in cited if f"| {each} |" not in listed) == []


def test_the_reference_is_what_the_docstrings_say():
    script = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))
    assert script["PAGE"].read_text() == script["page"](), "run scripts/write_reference.py"


def test_the_reference_has_every_public_name():
    listing = (ROOT / "docs" / "reference.md").read_text()
    names = {*mpi_graphs.__all__, *mpi_graphs.algorithms.__all__} - {"__version__"}
    assert [name for name in names if f"\n### {name}\n" not in listing] == []


def test_the_version_to_cite_is_the_packages():
    assert f"\nversion: {mpi_graphs.__version__}\n" in (ROOT / "CITATION.cff").read_text()
