import json
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import apsp, knockouts, pagerank
from mpi_graphs.algorithms.checkpoint import Checkpoint, stop_request
from mpi_graphs.algorithms.pagerank.instance import Iteration
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import ConvergenceError, InputError, Stopped, VerificationError
from mpi_graphs.studies.sweep import sweep
from support import ENVIRONMENT, STORED, awkward_edges, l1_distance, launch, refusal, summary_of

EDGES = awkward_edges()
LABEL = EDGES[0][0]
GRID = {"rings": [0, 1, 2], "cores": [1, 2, 3], "iterations": 3}


def stopped(job, comm):
    if comm.rank == comm.size - 1:  # one rank's request is enough
        stop_request.set()
    with pytest.raises(Stopped):
        job()


def stopped_alone(comm, job):
    """On one rank, so that the job resumes on another count."""
    comm.bcast(lambda: stopped(job, alone()))


@pytest.mark.mpi
@pytest.mark.parametrize(
    "options",
    [
        {"method": "power"},
        {"iterations": 7, "weighted": True, "personalize": {LABEL: 3, EDGES[1][0]: 0.1}},
        {"method": "stream", "damping": [0.5, 0.9]},
    ],
    ids=str,
)
def test_pagerank_resumes_on_another_rank_count(comm, folder, options):
    options, graph = options | {"checkpoint": folder / "saved"}, load_graph(EDGES)
    stopped_alone(comm, lambda: pagerank(load_graph(EDGES, alone()), **options))
    stopped(lambda: pagerank(graph, **options), comm)
    whole = pagerank(graph, **options | {"checkpoint": None})
    for done in (2, whole.facts["iterations"]):
        resumed = pagerank(graph, **options)
        assert f"after {done} iterations" in resumed.summary["notes"][-1]
        assert resumed.history["residual"] == pytest.approx(whole.history["residual"], abs=1e-14)
        assert l1_distance(resumed.to_dict(), whole.to_dict()) < 1e-14


@pytest.mark.mpi
@pytest.mark.parametrize("options", [{}, {"dangling": "drop", "weighted": True, "personalize": {LABEL: 1}}], ids=str)
def test_gauss_seidel_resumes_on_another_rank_count(comm, folder, options):
    graph, saving = load_graph(EDGES), options | {"checkpoint": folder / "saved"}
    stopped_alone(comm, lambda: pagerank(load_graph(EDGES, alone()), **saving))
    for _ in range(5):
        stopped(lambda: pagerank(graph, **saving), comm)
    resumed, again = pagerank(graph, **saving), pagerank(graph, **saving)
    assert (resumed.summary["settings"]["method"], "after 6 iter" in resumed.notes[-1]) == ("gauss-seidel", True)
    assert resumed.history["residual"][6] < resumed.history["residual"][5]
    assert l1_distance(resumed.to_dict(), pagerank(graph, iterations=200, **options).to_dict()) < 6e-9
    assert (again.to_dict(), again.facts) == (resumed.to_dict(), resumed.facts)
    assert "differs" in again.verify()


@pytest.mark.mpi
def test_a_job_that_ran_out_of_iterations_can_be_given_more(folder):
    graph = load_graph(EDGES)
    with pytest.raises(ConvergenceError):
        pagerank(graph, max_iterations=3, checkpoint=folder / "saved")
    assert "after 3 iterations" in pagerank(graph, checkpoint=folder / "saved").summary["notes"][-1]


@pytest.mark.mpi
@pytest.mark.parametrize(
    "job",
    [
        lambda graph, saved: apsp(graph, checkpoint=saved).facts,
        lambda graph, saved: knockouts(graph, [[label] for label in range(9)], sources=5, checkpoint=saved).facts,
        lambda graph, saved: sweep(graph, checkpoint=saved, **GRID).rows,
    ],
    ids=["apsp", "knockouts", "sweep"],
)
def test_jobs_of_many_parts_resume(compiled, comm, folder, job):
    spec = "grid2d:side=24,weights=1-9"
    stopped_alone(comm, lambda: job(load_graph(spec, alone()), folder / "saved"))
    graph = load_graph(spec)
    assert job(graph, Checkpoint(folder / "saved", every_seconds=0)) == job(graph, None) == job(graph, folder / "saved")


@pytest.mark.mpi
def test_another_jobs_checkpoint_is_refused_and_kept(folder):
    saved, (source, target, weight) = folder / "saved", EDGES[0]
    pagerank(load_graph(EDGES), weighted=True, checkpoint=saved)
    before = saved.read_bytes()
    for edges, options, cause in [
        ([(target, source, weight), *EDGES[1:]], {}, "graph"),
        ([(source, target, weight + 1), *EDGES[1:]], {}, "graph"),
        ([(a + 1, b + 1, c) for a, b, c in EDGES], {}, "graph"),
        (EDGES, {"damping": 0.8}, "damping .it has 0.85, and this run 0.8"),
        (EDGES, {"personalize": {LABEL: 1}}, "personalization"),
    ]:
        with pytest.raises(InputError, match=f"differs in its {cause}"):
            pagerank(load_graph(edges), weighted=True, checkpoint=saved, **options)
    with pytest.raises(InputError, match="differs in its algorithm"):
        apsp(load_graph(EDGES), checkpoint=saved)
    assert saved.read_bytes() == before


@pytest.mark.mpi
def test_shards_gather_into_the_whole_sweep(folder):
    graph, paths = load_graph(EDGES), [folder / str(shard) for shard in range(4)]
    for shard, path in enumerate(paths):
        sweep(graph, shard=(shard, 4), checkpoint=path, **GRID)
    assert sweep(graph, gather=paths[::-1], **GRID).rows == sweep(graph, **GRID).rows
    with pytest.raises(InputError, match="lack 2 of the 9 points"):
        sweep(graph, gather=paths[:3], **GRID)
    with pytest.raises(InputError, match="differs in its iterations"):
        sweep(graph, gather=paths, **GRID | {"iterations": 4})


def test_version_1_still_resumes(tmp_path):
    graph = load_graph("tree:vertices=9")
    resumed = pagerank(graph, checkpoint=shutil.copy(STORED / "checkpoint-v1.h5", tmp_path))
    assert "after 3 iterations" in resumed.summary["notes"][-1]
    assert resumed.summary["settings"]["method"] == "power"
    assert np.allclose(resumed.values, pagerank(graph, method="power").values, rtol=1e-12, atol=0)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGUSR1, 75), (signal.SIGTERM, 75), (signal.SIGKILL, -9)])
def test_a_signal_or_a_kill_amid_saves_loses_nothing(tmp_path, number, status):
    """The job saves after every iteration, so it spends nearly all its time saving."""
    words = ["pagerank", "tree:vertices=30", "--iterations", 1500, "--damping", 0.999]
    saving = [*words, "--checkpoint", tmp_path / "saved"]
    with subprocess.Popen(launch("-m", "mpi_graphs", *saving, "--checkpoint-every", 0), env=ENVIRONMENT) as job:
        while not (tmp_path / "saved").exists() and job.poll() is None:
            time.sleep(0.02)
        job.send_signal(number)
        assert job.wait(30) == status
    resumed, whole = summary_of(*saving, ranks=2), pagerank(load_graph(words[1]), iterations=1500, damping=0.999)
    assert "resumed" in json.dumps(resumed["notes"])
    assert resumed["top"][0]["value"] == pytest.approx(whole.top(1)[0][1], rel=1e-12)


def test_what_cannot_be_resumed_is_refused(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    assert "notes.txt" in refusal("pagerank", "ring:vertices=5", "--checkpoint", notes, ranks=2)
    assert notes.read_text() == "mine"
    assert "does not apply" in refusal("pagerank", "--checkpoint", tmp_path / "saved")
    assert "same file" in refusal("apsp", "ring:vertices=5", "--checkpoint", "a.h5", "-o", "a.h5", cwd=tmp_path)


@pytest.mark.parametrize("passes", [1, 2, 3, 4])
def test_a_residual_that_rose_just_before_a_save_is_no_stall(tmp_path, passes):
    edges = [(6, 7), (9, 8), (9, 0), (7, 4), (8, 3), (9, 9), (3, 0), (7, 9), (6, 2)]
    options = {"damping": 0.99, "personalize": [6]}
    whole = pagerank(edges, **options)
    assert (np.diff(whole.history["residual"][:4]) > 0).any()
    with pytest.raises(ConvergenceError):
        pagerank(edges, **options, checkpoint=tmp_path / "saved", max_iterations=passes)
    resumed = pagerank(edges, **options, checkpoint=tmp_path / "saved")
    assert l1_distance(resumed.to_dict(), whole.to_dict()) < 1e-6


def test_verify_refuses_a_stall_that_rounding_cannot_explain(monkeypatch):
    monkeypatch.setattr(Iteration, "_is_done", lambda self: self.count == 2)
    with pytest.raises(VerificationError):
        pagerank(EDGES).verify()
