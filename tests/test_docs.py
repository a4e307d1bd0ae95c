import re
import subprocess

import pytest

from mpi_graphs.cli import COMMANDS
from support import ENVIRONMENT, ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, tmp_path):
    for language, text in examples(page):
        if language == "python":
            (tmp_path / "example.py").write_text(text)
            done = python("example.py", cwd=tmp_path)
        else:
            how = {"cwd": tmp_path, "env": ENVIRONMENT, "stdin": subprocess.DEVNULL, "timeout": 200}
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, check=False, **how)
        assert done.returncode == 0, text + done.stderr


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
    assert [name for name in COMMANDS if f"`{name}" not in listing] == []
