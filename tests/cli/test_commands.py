import json
import re

import pytest

from mpi_graphs.cli import command_named, command_names
from mpi_graphs.cli.parser import Answered
from mpi_graphs.formats.results import read_result
from pages import repeatable
from support import ROOT, command, python, refusal, summary_of

SMALL = "random:vertices=40,edges=200"


@pytest.mark.all_cores
def test_the_signature_command(tmp_path):
    done = python("-m", "mpi_graphs.pagerank", "-o", tmp_path / "run.h5", "--verify", ranks=48)
    assert done.returncode == 0, done.stderr
    assert "random:vertices=768,edges=7680 --platform spin5 --iterations 25" in done.stderr
    for words in ("768 vertices, 7,680 edges", "1 core on each of 48 chips", "wire packets", "Measured", "Modelled"):
        assert done.stdout.count(words) == 1
    shown = re.search(r"```text\n(Graph .*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert [line for line in repeatable(done.stdout) if not line.startswith(("Verified", "Wrote"))] == repeatable(shown)
    chunks = 7680 * 4 // 64 + 25 * 48
    totals = read_result(tmp_path / "run.h5").ledger.totals
    assert (totals["chunks"], totals["data_packets"], totals["ring_syncs"]) == (chunks, 12 * chunks, 40 * (chunks + 1))


def test_json_has_the_promised_keys():
    summary = summary_of("pagerank", SMALL, "--platform", "spin3", "--set", "chunk_bytes=128", ranks=3)
    assert [summary[key] for key in ("algorithm", "platform", "ranks", "vertices", "edges")] == [
        *("pagerank", "spin3", 3, 40, 200)
    ]
    assert summary["measured"].keys() >= {"read_seconds", "build_seconds", "solve_seconds", "peak_rank_bytes"}
    assert summary["modelled"].keys() >= {"seconds", "joules", "phases"}
    assert summary["counters"].keys() >= {"barriers", "chunks", "data_packets"}
    assert summary["result"].keys() >= {"iterations", "residual"}


def test_generate_convert_and_rank(tmp_path):
    summary_of("generate", SMALL, tmp_path / "g.bin", ranks=2)
    summary_of("convert", tmp_path / "g.bin", "-o", tmp_path / "g.h5", ranks=3)
    assert summary_of("pagerank", tmp_path / "g.h5")["top"] == summary_of("pagerank", SMALL)["top"]


@pytest.mark.parametrize("name", command_names())
def test_help_is_printed_once(name):
    done = command(name, "--help", ranks=2)
    assert (done.returncode, done.stdout.count("usage:")) == (0, 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pagerank", "absent.txt"], "absent.txt: cannot be read"),
        (["pagerank", SMALL, "--dampin", "1"], "unrecognized"),
        (["pagerank", SMALL, "--platform", "spin9"], "unknown platform"),
        (["pagerank", "absent.txt", "-o", "nowhere/out.csv"], "out.csv: cannot be written"),
        (["rank"], "invalid choice"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(words, message):
    assert message in refusal(*words, ranks=3)


def test_the_output_is_never_the_input(tmp_path):
    (tmp_path / "g.csv").write_text("1,2\n")
    (tmp_path / "link.csv").symlink_to("g.csv")
    assert "overwrite an input" in refusal("pagerank", tmp_path / "g.csv", "-o", tmp_path / "link.csv")


def test_no_convergence_is_status_1():
    assert "residual" in refusal("pagerank", SMALL, "--max-iterations", 2, status=1, ranks=2)


def test_unconnected_copies_are_explained():
    slurm = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 0}
    assert "4 unconnected copies" in refusal("pagerank", SMALL, env=slurm)
    assert summary_of("pagerank", SMALL, env={**slurm, "MPI_GRAPHS_ALLOW_COPIES": 1})["ranks"] == 1


@pytest.mark.parametrize("is_a_terminal", [True, False])
def test_long_work_shows_a_bar_on_a_terminal_and_a_few_lines_elsewhere(is_a_terminal):
    script = f"""
import io, json, sys
from mpi_graphs.cli import main
from mpi_graphs.report import progress_bar
progress_bar.QUIET_SECONDS = 0
sys.stderr = io.StringIO()
sys.stderr.isatty = lambda: {is_a_terminal}
main(["pagerank", "{SMALL}", "--iterations", "300", "--json"])
print(json.dumps(sys.stderr.getvalue()))
"""
    summary, shown = map(json.loads, python("-c", script).stdout.splitlines())
    assert ("iterating" in shown, "\r" in shown, summary["algorithm"]) == (True, is_a_terminal, "pagerank")
    assert shown.count("\n") < 25


def test_the_sssp_example_with_idle_ranks():
    done = python("-m", "mpi_graphs.sssp", "--boxes", 1, "--verify", "--target", 255, ranks=8)
    assert done.returncode == 0, done.stderr
    for words in ("256 vertices reached", "6 FPGAs", " > 255 (length", "Verified", "Modelled  on poets"):
        assert words in done.stdout


def test_sssp_json_has_the_promised_keys():
    summary = summary_of("sssp", "ring:vertices=9", "--platform", "poets", "--mode", "async", "--source", 2, ranks=2)
    assert summary["counters"].keys() >= {"steps", "messages", "visits", "max_visits", "refuted"}
    assert [summary["result"][key] for key in ("source", "reached", "mode")] == [2, 9, "async"]


@pytest.mark.parametrize("name", ["pagerank", "sssp", "sweep", "compare", "sensitivity", "explain"])
def test_the_options_for_reading_come_last_in_the_help(name):
    with pytest.raises(Answered) as answer:
        command_named(name)[1].parse_words(["--help"])
    before, _, _ = str(answer.value).partition("--delimiter")
    assert "print the summary as one JSON object" in before
    assert before.count("\n") > 40
