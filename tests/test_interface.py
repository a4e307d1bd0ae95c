"""A program that was written against a release keeps working: all that was there is still there."""

import json

import pytest

from support import ROOT, STORED, python

RELEASES = {path.name: json.loads(path.read_text()) for path in sorted(STORED.glob("interface-*.json"))}
PARTS = [(release, part) for release, parts in RELEASES.items() for part in parts if part != "required platform keys"]


@pytest.fixture(scope="module")
def today():
    done = python(ROOT / "tests" / "interface.py")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(("release", "part"), PARTS)
def test_nothing_that_was_released_is_gone(today, release, part):
    released = RELEASES[release][part]
    assert released.keys() - today[part].keys() == set()
    assert [(name, item) for name, items in released.items() for item in items if item not in today[part][name]] == []


@pytest.mark.parametrize("release", RELEASES)
def test_a_platform_file_needs_no_key_that_was_added_later(today, release):
    for kind, keys in RELEASES[release]["required platform keys"].items():
        assert set(today["required platform keys"][kind]) <= set(keys)
