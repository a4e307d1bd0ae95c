"""Ranks that a call or a command starts for itself."""

import os
import signal
import subprocess
import sys
import time
from collections import namedtuple
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import pytest
from jupyter_client.manager import start_new_kernel

import mpi_graphs
from mpi_graphs.errors import ConvergenceError, InputError, LaunchError
from mpi_graphs.formats.save import save_graph
from mpi_graphs.launch.job import call_on_ranks
from mpi_graphs.launch.stand_ins import StandIns
from support import ENVIRONMENT, assert_same_ledger, awkward_edges, edges_of, python, refusal, slow, summary_of

ENDLESS = "import mpi_graphs; mpi_graphs.pagerank('ring:vertices=99', iterations=10**9, ranks=3, progress=True)"


def processes_naming(folder):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [int(path.parent.name)] if os.fsencode(folder / "mpi-graphs-") in path.read_bytes() else []
        except OSError:
            continue
    return found


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def fail_on_one_rank(_):
    from mpi4py import MPI

    if MPI.COMM_WORLD.rank == 1:
        raise ZeroDivisionError("only here")
    MPI.COMM_WORLD.Barrier()


def test_the_whole_result_comes_back(tmp_path):
    how = {"predecessors": True, "path_edges": True}
    alone, spread = (mpi_graphs.sssp(awkward_edges(), **how, ranks=n, verify=True) for n in (None, 3))
    assert spread.to_pandas().equals(alone.to_pandas())
    assert edges_of(spread.subgraph) == edges_of(alone.subgraph)
    assert (spread.summary["ranks"], len(spread.ledger), spread.verify()) == (3, 3, alone.verify())
    spread.save(tmp_path / "run.h5")


def test_the_costs_are_those_under_mpirun():
    spec = "random:vertices=60,edges=400"
    by_name, loaded = (
        mpi_graphs.pagerank(source, "spin5", iterations=3, ranks=4) for source in (spec, mpi_graphs.load_graph(spec))
    )
    assert_same_ledger(by_name.ledger, loaded.ledger)
    under_mpirun = summary_of("pagerank", spec, "--platform", "spin5", "--iterations", 3, ranks=4)
    assert by_name.summary["modelled"] == under_mpirun["modelled"]


def test_labels_come_back_as_the_objects_that_they_were():
    @dataclass(frozen=True)
    class Place:
        name: str

    nodes = [Place("here"), object(), (Place("there"), 1), "text"]
    result = mpi_graphs.sssp(nx.path_graph(nodes), source=Place("here"), targets=["text"], ranks=2)
    assert result.to_dict() == dict(zip(nodes, range(4), strict=True))
    assert result.facts["paths"][0]["path"] == nodes


def test_a_streamed_graph_stays_on_disk(tmp_path):
    save_graph(mpi_graphs.load_graph("ring:vertices=9"), tmp_path / "ring.badj")
    result = mpi_graphs.components(mpi_graphs.stream_graph(tmp_path / "ring.badj"), ranks=2)
    assert (result.summary["reading"]["edges"], result.top()) == ("streamed", [(0, 9)])


def test_an_error_comes_back_as_its_own_type():
    with pytest.raises(ConvergenceError, match="`max_iterations`") as caught:
        mpi_graphs.pagerank(awkward_edges(), max_iterations=2, ranks=2)
    assert caught.value.iterations == 2
    with pytest.raises(InputError, match="pickle can send"):
        mpi_graphs.apsp("ring:vertices=4", announce=lambda text: None, ranks=2)
    with pytest.raises(ZeroDivisionError, match="only here") as caught:
        call_on_ranks(3, fail_on_one_rank, None, StandIns(), shows_output=False)
    assert "On rank 1" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("script", "words"),
    [("echo out of order; exit 3", "status 3 and no answer.*\nout of order"), ('shift 2; "$@"', "gave 1 of 2 ranks")],
)
def test_a_launcher_that_does_not_work(monkeypatch, tmp_path, script, words):
    (tmp_path / "launcher").write_text(script)
    monkeypatch.setenv("MPI_GRAPHS_LAUNCHER", f"sh {tmp_path / 'launcher'}")
    with pytest.raises(LaunchError, match=words):
        mpi_graphs.components("ring:vertices=4", ranks=2)


def test_another_mpirun_on_the_path_is_passed_over(tmp_path):
    for name in ("mpirun", "mpiexec"):
        (tmp_path / name).write_text("#!/bin/sh\necho some other launcher")
        (tmp_path / name).chmod(0o755)
    script = "import mpi_graphs; print(mpi_graphs.components('ring:vertices=4', ranks=2).summary['ranks'])"
    assert python("-c", script, env={"PATH": f"{tmp_path}:/usr/bin:/bin"}).stdout == "2\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_rank_outlives_its_caller(tmp_path, number):
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", ENDLESS], env=environment, stderr=subprocess.PIPE) as caller:
        said = b""
        while b"iterating" not in said:
            said += caller.stderr.read1() or pytest.fail(said.decode())
        assert len(processes_naming(tmp_path)) > 3
        caller.send_signal(number)
        caller.communicate(timeout=60)
    wait_until(lambda: not processes_naming(tmp_path), 0 if number == signal.SIGINT else 20)
    assert not list(tmp_path.glob("mpi-graphs-*"))


def test_nor_does_one_whose_caller_has_forked(tmp_path):
    forking = f"""
import os, sys, threading
threading.Thread(target=exec, args=[{ENDLESS!r}, {{}}]).start()
input()
if not os.fork():
    print("forked", flush=True)
    sys.stdin.read()
    os._exit(0)
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    (script := tmp_path / "forking.py").write_text(forking)
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen([sys.executable, script], env=ENVIRONMENT | {"TMPDIR": str(scratch)}, **pipes) as caller:
        said = b""
        while b"iterating" not in said:
            said += caller.stderr.read1() or pytest.fail(said.decode())
        caller.stdin.write(b"\n")
        caller.stdin.flush()
        assert caller.stdout.readline() == b"forked\n"
        caller.kill()
        wait_until(lambda: not processes_naming(scratch), 20)


def test_a_command_starts_its_own_ranks():
    assert summary_of("components", "ring:vertices=9", "-n", 3)["ranks"] == 3
    assert summary_of("components", "ring:vertices=9", "-n", 2, ranks=2)["ranks"] == 2
    assert "-n asks for 3" in refusal("components", "ring:vertices=9", "-n", 3, ranks=2)
    assert "absent.txt" in refusal("components", "absent.txt", "-n", 2)


@slow
def test_in_a_jupyter_kernel(tmp_path):
    environment = ENVIRONMENT | {name: str(tmp_path) for name in ("TMPDIR", "IPYTHONDIR")}
    environment.pop("MPLBACKEND", None)
    kernel, client = start_new_kernel(env=environment, cwd=tmp_path)

    def shown_by(cell):
        shown = {}
        reply = client.execute_interactive(
            cell, timeout=200, output_hook=lambda m: shown.update(m["content"].get("data", {}))
        )
        assert reply["content"]["status"] == "ok", reply["content"]
        return shown

    try:
        client.execute(ENDLESS, stop_on_error=False)
        while "iterating" not in client.get_iopub_msg(timeout=60)["content"].get("text", ""):
            pass
        kernel.interrupt_kernel()
        assert client.get_shell_msg(timeout=60)["content"]["ename"] == "KeyboardInterrupt"
        assert not processes_naming(tmp_path)

        shown_by("import networkx as nx; G = nx.karate_club_graph()")
        shown = shown_by("result = mpi_graphs.pagerank(G, platform='spin5', ranks=48, iterations=5); result")
        assert "on spin5, 48 ranks" in shown["text/html"]
        assert "image/png" in shown_by("result.plot()")
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_a_label_is_found_by_an_object_that_equals_it():
    place = namedtuple("Place", "x y")
    result = mpi_graphs.sssp([(place(0, 0), place(0, 1))], source=(0, 0), targets=[(0, 1)], ranks=2)
    assert result.facts["paths"][0]["path"] == [(0, 0), (0, 1)]


def test_started_ranks_import_nothing_from_the_working_directory(tmp_path):
    (tmp_path / "random.py").write_text("raise ImportError")
    command = [sys.executable, "-P", "-m", "mpi_graphs", "components", "ring:vertices=9", "-n", "2"]
    subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, check=True, timeout=100)


def test_what_is_wrong_with_a_count_of_ranks_is_said():
    assert "cannot pass standard input" in refusal("components", "-", "-n", 2)
    assert "the command comes first" in refusal("-n", 2, "components", "ring:vertices=9")
    assert "did you mean '-n'" in refusal("components", "ring:vertices=9", "--ranks", 2)
