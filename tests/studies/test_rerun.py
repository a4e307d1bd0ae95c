"""A result or a study is run again from its file."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import own_programs
import pytest

import mpi_graphs
from mpi_graphs import load_graph, run_program
from mpi_graphs.algorithms.programs import problem_of
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.results import read_result
from mpi_graphs.studies.rerun import rerun
from mpi_graphs.studies.study import read_study
from mpi_graphs.studies.sweep import sweep
from support import STORED, command, refusal, summary_of

TEXT = "a b 2\nb c 1\nc a 4\nc d 1\nd e 3\n"
AGREES = {"values_agree": True, "costs_agree": True, "changed": []}


def verdict(result):
    return {name: result.summary["rerun"][name] for name in AGREES}


def saved_by_one_rank(comm, path, run):
    comm.bcast(lambda: run(lambda source, **how: load_graph(source, alone(), **how)).save(path))
    return path


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("problem", "platform", "options"),
    [
        ("pagerank", "spin5", {"workers": 3, "iterations": 3, "overrides": {"pacing_ns": 9}}),
        ("sssp", "poets", {"boxes": 1, "sources": ["b"], "mode": "sync"}),
        ("components", "spin3", {}),
        ("neighborhood", "memristive", {"source": "c", "radius": 1}),
    ],
)
def test_a_run_on_one_rank_comes_out_the_same_on_any_number(comm, write, problem, platform, options):
    graph, solve = write(TEXT), getattr(mpi_graphs, problem)
    path = saved_by_one_rank(
        comm, graph.with_name("run.h5"), lambda load: solve(load(graph, undirected=True), platform=platform, **options)
    )
    assert verdict(rerun(path)) == AGREES


@pytest.mark.mpi
def test_measured_times_are_not_compared(write):
    mpi_graphs.pagerank(graph := write(TEXT), damping=0.5, personalize={"a": 2}).save(path := graph.with_name("run.h5"))
    again = rerun(path)
    assert verdict(again) == AGREES | {"costs_agree": None}
    assert again.summary["settings"]["damping"] == 0.5


@pytest.mark.mpi
def test_a_graph_that_has_moved_is_taken_and_another_is_refused(comm, write):
    mpi_graphs.sssp(graph := write(TEXT), "poets", boxes=1).save(path := graph.with_name("run.h5"))
    moved = comm.bcast(lambda: graph.rename(graph.with_name("moved.txt")))
    with pytest.raises(InputError, match="is no longer at"):
        rerun(path)
    assert verdict(rerun(path, graph=moved)) == AGREES
    for old, new, reason in (
        ("d e 3", "d e 5", "weights differ"),
        ("e", "f", "labels differ"),
        ("d e 3\n", "", "4 vert"),
    ):
        with pytest.raises(InputError, match=reason):
            rerun(path, graph=write(TEXT.replace(old, new), "other.txt"))


def test_what_has_changed_is_named(tmp_path):
    mpi_graphs.sssp("ring:vertices=9", "poets", boxes=1).save(path := tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        file["values"][3] += 1
        for name, change in (("summary", ("modelled", "seconds", 1.0)), ("job", ("versions", "numpy", "0.1"))):
            content = json.loads(file[name][()])
            content[change[0]][change[1]] = change[2]
            del file[name]
            file[name] = json.dumps(content)
    found = verdict(rerun(path))
    assert found["values_agree"] is False
    assert found["costs_agree"] is False
    assert [each.split(":")[0].split(",")[0] for each in found["changed"]] == [
        "numpy",
        "the values",
        "the modelled time",
    ]


def test_a_stored_program_is_never_executed(tmp_path):
    mine, mark, path = tmp_path / "mine.py", tmp_path / "imported", tmp_path / "run.h5"
    mine.write_text(f"{Path(own_programs.__file__).read_text()}\nopen({str(mark)!r}, 'w').close()\n")
    job = ("ring:vertices=6", "--given", "source=2", "--platform", "spin3", "--workers", 2)
    assert command(f"{mine}:Reach", *job, "-o", path).returncode == 0
    assert read_result(path).job["program"]["source"] == {str(mine): mine.read_text()}
    mark.unlink()
    assert "--program FILE.py:Reach" in refusal("rerun", path)
    assert not mark.exists()

    moved = shutil.move(mine, tmp_path / "moved.py")
    assert AGREES.items() <= summary_of("rerun", path, "--program", f"{moved}:Reach")["rerun"].items()
    moved.write_text(moved.read_text().replace("vertex.hops + 1", "vertex.hops + 2"))
    found = verdict(rerun(path, program=f"{moved}:Reach"))
    assert found["values_agree"] is False
    assert found["changed"][0].startswith("the program's source")


def test_an_option_that_cannot_be_stored_is_asked_for(tmp_path):
    initial = {"hops": np.full(6, 2)}
    graph = load_graph("ring:vertices=6")
    run_program(graph, own_programs.Reach, "spin3", given={"source": 0}, initial=initial).save(tmp_path / "run.h5")
    with pytest.raises(InputError, match="could not store `initial`"):
        rerun(tmp_path / "run.h5", program=own_programs.Reach)
    assert verdict(rerun(tmp_path / "run.h5", program=own_programs.Reach, initial=initial)) == AGREES


def test_a_rerun_writes_no_file_that_the_job_names(tmp_path):
    mpi_graphs.apsp("ring:vertices=6", matrix=tmp_path / "matrix.h5").save(tmp_path / "run.h5")
    (tmp_path / "matrix.h5").write_text("something else")
    assert verdict(rerun(tmp_path / "run.h5"))["values_agree"]
    assert (tmp_path / "matrix.h5").read_text() == "something else"


@pytest.mark.mpi
def test_a_sweep_is_stored_whole_and_run_again(comm, folder):
    found = sweep("random:vertices=40,edges=200", method=["mpi-pr", "multicast"], rings=[0, 1], cores=1, iterations=2)
    comm.bcast(lambda: found.save(folder / "sweep.h5"))
    assert read_study(folder / "sweep.h5").rows == found.rows
    again = rerun(folder / "sweep.h5")
    assert again.rows == found.rows
    assert again.rerun["costs_agree"]


def test_the_stored_files_open():
    assert verdict(rerun(STORED / "result-with-job-v1.h5"))["values_agree"]
    assert [row["rings"] for row in read_study(STORED / "study-v1.h5").rows] == [0, 1]
    with pytest.raises(InputError, match="it lacks its job"):
        rerun(STORED / "result-v1.h5")


def test_a_change_in_an_imported_constant_and_in_a_long_value_is_seen(tmp_path):
    (tmp_path / "mine.py").write_text("from sizes_of_mine import K\n\ndef f(comm):\n    return [K] * 500\n")
    (constants := tmp_path / "sizes_of_mine.py").write_text("K = 1\n")
    mpi_graphs.run_mpi(problem_of(f"{tmp_path}/mine.py:f").program, "spin3").save(tmp_path / "run.h5")
    assert verdict(rerun(tmp_path / "run.h5", program=f"{tmp_path}/mine.py:f")) == AGREES
    constants.write_text("K = 222\n")
    problem_of(f"{tmp_path}/mine.py:f").program.__globals__["K"] = 222  # as after a reload
    found = verdict(rerun(tmp_path / "run.h5", program=f"{tmp_path}/mine.py:f"))
    assert found["values_agree"] is False
    assert found["changed"][0].startswith("the program's source")
