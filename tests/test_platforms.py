import pytest

from mpi_graphs.errors import InputError
from mpi_graphs.hardware.platform import built_in_files, load_platform

HEAD = 'format_version = 1\nextends = "spin5"\n[values]\n'


@pytest.mark.parametrize("name", built_in_files())
def test_every_built_in_value_has_a_source(name):
    entries = load_platform(name).entries
    assert entries
    assert all(entry.source for entry in entries.values())
    assert all(entry.source.startswith("to ") for entry in entries.values() if entry.status == "fitted")


def test_an_override_becomes_an_assumption():
    assert load_platform("spin5", {"chunk_bytes": "128"}).entries["chunk_bytes"][:2] == (128, "assumed")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + 'chunk_byte = { value = 1, status = "assumed", source = "" }', "did you mean chunk_bytes"),
        (HEAD + 'chunk_bytes = { value = 0, status = "assumed", source = "" }', "whole number from 1"),
        (HEAD + 'clock_mhz = { value = nan, status = "assumed", source = "" }', "clock_mhz must be"),
        (HEAD + 'clock_mhz = { value = 1, status = "guessed", source = "" }', "status of clock_mhz"),
        (HEAD + "clock_mhz = 1", "must be written"),
        ('format_version = 1\nkind = "spinnaker"', "no value for side_chips"),
        ('format_version = 2\nkind = "spinnaker"', "format_version"),
        ('format_version = 1\nextends = "mine.toml"', "extends itself"),
        ("not toml", "TOML"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_platform(tmp_path / "mine.toml")
