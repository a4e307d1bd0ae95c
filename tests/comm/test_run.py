import json

import pytest

from mpi_graphs.formats.results import read_result
from support import ROOT, command, python, refusal

PLAIN = ROOT / "tests" / "plain_program.py"
BUSY = ROOT / "tests" / "busy_program.py"
HEAD = "import numpy as np, sys, time\nfrom mpi4py import MPI\ncomm = MPI.COMM_WORLD\nrank = comm.rank\n"


@pytest.fixture
def script(tmp_path):
    def script(body):
        (tmp_path / "script.py").write_text(HEAD + body)
        return tmp_path / "script.py"

    return script


@pytest.mark.parametrize(("ranks", "wire"), [(1, "auto"), (2, "packets"), (5, "bulk")])
def test_a_plain_program_prints_the_same(ranks, wire):
    alone = python(PLAIN, "--json", "x", ranks=ranks)
    shimmed = command("run", "--platform", "spin5", "--wire", wire, PLAIN, "--json", "x", ranks=ranks)
    assert (shimmed.returncode, shimmed.stdout, alone.stdout.count("\n")) == (0, alone.stdout, ranks), shimmed.stderr
    for words in ("Modelled", "only communication was modelled", "Allreduce x 1", "Gatherv", "Sendrecv x 2"):
        assert words in shimmed.stderr


@pytest.mark.parametrize(("ranks", "wire"), [(1, "auto"), (2, "bulk"), (4, "packets")])
def test_a_program_with_composed_calls_prints_the_same(ranks, wire):
    alone, shimmed = python(BUSY, ranks=ranks), command("run", "--wire", wire, BUSY, ranks=ranks)
    assert (shimmed.returncode, shimmed.stdout, alone.stdout.count("\n")) == (0, alone.stdout, ranks), shimmed.stderr
    for words in ("Isend x 2", "ANY_SOURCE", "Split x 2", "Create_cart", "Alltoallv", "Scan"):
        assert words in shimmed.stderr


def test_json_is_alone_on_stdout_and_both_wires_cost_the_same(tmp_path):
    packets, bulk = (summary_of_run("--wire", wire, "-o", tmp_path / "run.h5", PLAIN) for wire in ("packets", "bulk"))
    assert (packets["modelled"], packets["counters"]) == (bulk["modelled"], bulk["counters"])
    assert packets["result"]["composed"]["tags"] == 2
    assert read_result(tmp_path / "run.h5").ledger.totals == bulk["counters"]


def summary_of_run(*words, ranks=3):
    done = command("run", "--json", *words, ranks=ranks)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_an_allreduce_is_charged_as_a_gather_and_a_broadcast(script):
    composed = summary_of_run(script("comm.Allreduce(np.ones(20), np.ones(20))"))
    by_hand = summary_of_run("--strict", script("comm.Gather(np.ones(20), np.ones(60))\ncomm.Bcast(np.ones(20))"))
    assert composed["counters"] == by_hand["counters"]
    assert composed["modelled"]["seconds"] > by_hand["modelled"]["seconds"]  # the additions


def test_buffers_beyond_the_sdram_are_told_of(script):
    path = script(
        "kept = [np.zeros(1000) for _ in range(3)]\nfor each in kept + [np.zeros(1)] * 99: comm.Bcast(each[:9])"
    )
    roomy, tight = (summary_of_run("--set", f"sdram_bytes={size}", path, ranks=2) for size in (50_000, 40_000))
    assert (len(roomy["notes"]), len(tight["notes"])) == (1, 2)
    assert "on chip (0, 0) the arrays that it sends, receives or places take 48,000 bytes" in tight["notes"][0]


def test_kept_pickles_count_against_the_sdram(script):
    path = script("kept = [comm.bcast(np.zeros(1000)) for _ in range(5)]")
    assert "would not fit" in summary_of_run("--set", "sdram_bytes=70000", path, ranks=2)["notes"][0]


def test_declared_work_is_charged_and_free_elsewhere(script):
    path = script("""from mpi_graphs import board
board.place({"table": np.zeros(100)}, pin={"table": "sdram"})
board.compute(alu=200_000, accesses={"table": 10_000})
assert "--alone" in sys.argv or 2e-3 < MPI.Wtime() < 3e-3
""")
    summary = summary_of_run(path, ranks=2)
    assert (summary["modelled"]["phases"]["compute"], summary["notes"]) == (pytest.approx(1e-3), [])
    assert python(path, "--alone").returncode == 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("comm.send(1, 1 - rank); comm.recv(source=1 - rank)", "rank 0 waits in send to rank 1; rank 1 waits in send"),
        ("rank or comm.Barrier()", "rank 0 waits in Barrier; the others have ended"),
        ("comm.send(1, 1, tag=3) if rank == 0 else comm.recv(source=0, tag=4)", "recv from rank 0 with tag 4"),
        ("comm.Bcast(np.zeros(1 + rank))", "rank 0 calls Bcast of 8 bytes with root 0, while rank 1 calls Bcast of 16"),
        ("MPI.Request.Waitany([comm.irecv(), comm.irecv(tag=2)])", "rank 1 waits in irecv from any rank"),
        ("comm.Dup().Barrier() if rank else (comm.Dup(), comm.Barrier())", "rank 1 waits in Barrier"),
        ("sys.exit(rank); comm.Barrier()", "exited on rank 1 with 1"),
    ],
)
def test_what_would_hang_on_the_board_is_reported(script, body, message):
    assert message in refusal("run", script(body), status=1, ranks=2)


@pytest.mark.parametrize(
    ("options", "body", "name"),
    [
        ([], "try: comm.Ibcast(np.zeros(1))\nexcept Exception: pass", "Ibcast"),
        ([], "rank and comm.Create_graph([1, 2], [1, 0])\ncomm.Barrier()", "Create_graph"),
        (["--strict"], "comm.recv()", "ANY_SOURCE"),
        (["--strict"], "comm.Irecv(np.zeros(1), 0)", "Irecv"),
        ([], "comm.Bcast([np.ones(4), 1, MPI.DOUBLE.Create_indexed([2, 2], [2, 0]).Commit()])", "reorder"),
        ([], "comm.irecv().Get_status()", "Request.Get_status"),
        ([], "MPI.Win.Allocate(8, comm=comm)", "Win.Allocate"),
        (["--strict"], "comm.allreduce(1)", "allreduce"),
    ],
)
def test_what_spinmpi_lacks_is_refused_by_name(script, options, body, name):
    assert name in refusal("run", *options, script(body), ranks=2)


@pytest.mark.parametrize("others", ["comm.Barrier()", "time.sleep(100)"])
def test_an_exception_ends_the_job(script, others):
    done = command("run", script(f"1 / (1 - rank)\n{others}"), ranks=2, timeout=60)
    assert (done.returncode, done.stderr.count("script.py, line 5, on rank 1: ZeroDivisionError")) == (1, 1)
