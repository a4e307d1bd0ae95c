"""A kind of machine that is declared in one new file reaches every command."""

import json
import os
import shutil
from dataclasses import replace

import pytest

from mpi_graphs.hardware import kinds
from support import ROOT, python, refusal

KIND = """
from mpi_graphs.hardware.keys import AMOUNT, COUNT
from mpi_graphs.hardware.kind import VERTEX_PROGRAMS, Kind, Option

KIND = Kind(
    name="torus",
    title="Torus",
    keys={"tiles": COUNT, "message_ns": AMOUNT},
    validation="it is made up",
    bounds={"seconds": "at least"},
    methods=VERTEX_PROGRAMS | {"neighborhood": {"hops": "torus_engine:around"}},
    vertex_engine="torus_engine",
    options={
        "tile_count": Option("size", "use this many tiles", "N"),
        "routing": Option("choice", "the way round", choices=("long", "short")),
    },
    sizes=lambda platform: {"tile_count": range(1, platform["tiles"] + 1)},
    counters=("messages",),
)
"""
ENGINE = """
from mpi_graphs.engines.vertex.native import run_freely
from mpi_graphs.hardware.ledger import one_part


def run(job, platform, tile_count=None, routing="long"):
    tile_count = tile_count or platform["tiles"]
    outcome, messages = run_freely(job, platform), job.graph.edge_count
    seconds = 1e-9 * platform["message_ns"] * messages * {"long": 3, "short": 1}[routing] / tile_count
    counters = {"messages": messages, "steps": outcome.counters["steps"]}
    return outcome._replace(ledger=one_part({"communication": seconds}, {}, counters, {}))


def around(graph, platform, centre, radius, tile_count=1):
    from mpi_graphs.algorithms.neighborhood import native
    from mpi_graphs.hardware.platform import NATIVE

    found = native.run(graph, NATIVE, centre, radius)
    found.ledger = one_part({"compute": 1.0 / tile_count}, {}, {}, {})
    return found
"""
PLATFORM = """
format_version = 1
kind = "torus"
[values]
tiles = { value = 4, status = "published", source = "here" }
message_ns = { value = 100, status = "assumed", source = "here", low = 50, high = 400 }
"""
RING = "ring:vertices=6"
#: Its 12 edges at 100 ns each, on one tile and the short way.
SECONDS = 1.2e-6
COMMANDS = {
    "sssp": f"sssp {RING} --platform torus.toml --tile-count 2 --routing short --verify -o run.h5",
    "own method": f"neighborhood {RING} --platform torus.toml --tile-count 4",
    "report": "report run.h5 -o run.html",
    "sweep": f"sweep components {RING} --platform torus.toml --tile-count 2,4,5 --routing short",
    "sensitivity": f"sensitivity sssp {RING} --platform torus.toml",
    "compare": f"compare sssp {RING} --platforms torus.toml --tile-count 1-3",
}
RUNNER = """
import sys
from mpi_graphs.cli import main

for command in sys.argv[1:]:
    assert main([*command.split(), "--json", "--quiet"]) == 0, command
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("torus")


@pytest.fixture(scope="module")
def summaries(folder):
    for name in ("mpi_graphs", "platforms"):
        shutil.copytree(ROOT / name, folder / name, copy_function=os.symlink, ignore=shutil.ignore_patterns("__py*"))
    (folder / "mpi_graphs" / "hardware" / "kinds" / "torus.py").write_text(KIND)
    (folder / "torus_engine.py").write_text(ENGINE)
    (folder / "torus.toml").write_text(PLATFORM)
    done = python("-c", RUNNER, *COMMANDS.values(), cwd=folder, env={"MPI_GRAPHS_JIT": "never"})
    assert done.returncode == 0, done.stderr
    printed = json.loads(f"[{done.stdout}]".replace("}\n{", "},{"))
    return dict(zip(COMMANDS, printed, strict=True)) | {"page": (folder / "run.html").read_text()}


def test_its_options_are_flags_of_a_problem(summaries):
    assert summaries["sssp"]["modelled"]["seconds"] == pytest.approx(SECONDS / 2)
    assert summaries["sssp"]["result"]["max_distance"] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [("tile_count=5", "must be from 1 to 4 on torus, not 5"), ("routing='diagonal'", "long or short")],
)
def test_a_run_gets_only_the_values_that_it_declares(summaries, folder, options, message):
    done = python("-c", f"import mpi_graphs; mpi_graphs.sssp({RING!r}, 'torus.toml', {options})", cwd=folder)
    assert "InputError" in done.stderr
    assert message in done.stderr


def test_a_method_that_it_brings_gets_the_options_in_its_signature(summaries, folder):
    assert summaries["own method"]["modelled"]["seconds"] == 0.25
    done = python(
        "-c", f"import mpi_graphs; mpi_graphs.neighborhood({RING!r}, 'torus.toml', routing='long')", cwd=folder
    )
    assert "`routing` does not apply" in done.stderr


def test_two_kinds_cannot_share_an_option():
    with pytest.raises(ValueError, match="poets and other both have the option boxes"):
        kinds._refuse_shared_names(
            [
                kinds.KINDS["poets"],
                replace(kinds.KINDS["poets"], name="other", options={"boxes": kinds.Option("size", "other boxes")}),
            ]
        )


def test_its_report_has_its_bound_and_its_caution(summaries):
    assert "at least 600 ns" in summaries["page"]
    assert "it is made up" in summaries["page"]
    assert "communication" in summaries["report"]["bottleneck"]


def test_a_release_without_it_refuses_to_draw_its_result(summaries, folder, tmp_path):
    assert "of kind 'torus'" in refusal("report", folder / "run.h5", "-o", tmp_path / "run.html")


def test_a_sweep_takes_its_sizes(summaries):
    *sound, too_large = summaries["sweep"]["rows"]
    assert [(row["tile_count"], row["messages"]) for row in sound] == [(2, 12), (4, 12)]
    assert [row["seconds"] for row in sound] == pytest.approx([SECONDS / 2, SECONDS / 4])
    assert too_large["problem"] == "--tile-count must be from 1 to 4 on torus, not 5"


def test_its_range_is_that_of_the_whole_machine(summaries):
    usual = 3 * SECONDS / 4
    assert summaries["sensitivity"]["seconds"] == pytest.approx({"value": usual, "low": usual / 2, "high": 4 * usual})


def test_compare_finds_its_best_setup(summaries):
    _, row = summaries["compare"]["rows"]
    assert row["how"] == "--mode sync --tile-count 3 --routing short"
    assert (row["seconds"], row["seconds_bound"], row["tried"]) == (pytest.approx(SECONDS / 3), "at least", 12)
