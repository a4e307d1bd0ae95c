"""What launchers and batch systems do to the environment. `test_slurm.py` runs the jobs on a real Slurm."""

import contextlib
import os
import shutil
import subprocess
import sys

import pytest

from mpi_graphs.comm import start
from mpi_graphs.launch import launcher
from mpi_graphs.launch.copies import unconnected_copies
from support import ROOT, command, refusal, summary_of

PTY = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "40000"}


def test_an_interactive_shell_is_no_set_of_copies():
    assert summary_of("info", "ring:vertices=4", env=PTY)["ranks"] == 1
    assert command("--version", env={"SLURM_STEP_NUM_TASKS": "4"}).returncode == 0
    assert "unconnected copies" in refusal("info", "ring:vertices=4", env={"PALS_LOCAL_SIZE": 4, "PALS_RANKID": 0})


@pytest.mark.parametrize(
    ("environment", "speaks"),
    [
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "48"}, None),
        (PTY | {"SLURM_PROCID": "1"}, True),
        (PTY | {"SLURM_PROCID": "2"}, False),
        (PTY | {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}, True),
        ({"PMI_SIZE": "1", "PMI_RANK": "0", "SLURM_STEP_NUM_TASKS": "4"}, None),
        ({"PALS_LOCAL_SIZE": "1", "PALS_RANKID": "0"}, None),
        ({"PALS_LOCAL_SIZE": "1", "PALS_RANKID": "1"}, True),
        ({"PMIX_RANK": "3"}, False),
    ],
    ids=range(8),
)
def test_who_is_a_copy_and_who_says_so(environment, speaks):
    copies = unconnected_copies(environment, 1)
    assert (copies and copies.speaks) == speaks


@pytest.mark.parametrize(("more", "is_seen"), [({}, False), ({"PMIX_RANK": "0"}, True)])
def test_mpi_sees_slurm_in_an_interactive_shell_only_if_it_has_a_rank_there(monkeypatch, more, is_seen):
    monkeypatch.setattr(os, "environ", PTY | more)
    with start.shell_hidden():
        assert ("SLURM_PROCID" in os.environ) == is_seen
    assert os.environ == PTY | more


@pytest.mark.parametrize(
    ("vendor", "program", "version", "option", "sees_allocation"),
    [
        ("Open MPI", "mpiexec", "mpiexec (OpenRTE) 4.1.4", "--host localhost:", False),
        ("Intel MPI", "mpiexec", "Intel(R) MPI Library", "-bootstrap fork -hosts localhost", False),
        ("MPICH", "mpiexec", "HYDRA build details:", "-launcher fork -hosts localhost", False),
        ("Cray MPICH", "mpiexec", "mpiexec version 1.8.0", "--hosts node7", True),
        ("Cray MPICH", "srun", "slurm 23.02.7", "--nodelist node7", True),
    ],
)
def test_ranks_stay_on_this_host_in_an_allocation(
    monkeypatch, tmp_path, vendor, program, version, option, sees_allocation
):
    from mpi_graphs.comm.mpi import MPI

    (tmp_path / program).write_text(f"#!/bin/sh\necho '{version}'\n")
    (tmp_path / program).chmod(0o755)
    allocation = {"SLURM_JOB_ID": "7", "SLURMD_NODENAME": "node7", "SLURM_CPUS_ON_NODE": "4"}
    for name, value in (allocation | {"PATH": str(tmp_path)}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(MPI, "get_vendor", lambda: (vendor, (1, 0, 0)))
    monkeypatch.setattr(launcher, "_library_path", lambda: None)
    monkeypatch.setattr(launcher, "_launcher_of", launcher._launcher_of.__wrapped__)
    words, environment = launcher.launch_for(2, stays_here=True)
    assert option in " ".join(words)
    assert ("SLURM_JOB_ID" in environment) == sees_allocation
    assert environment["SLURM_CPUS_ON_NODE"] == "4"
    assert "SLURM_JOB_ID" in launcher.launch_for(2, stays_here=False).environment


#: Like Slurm with --export=NONE, it runs a copy of the script in a bare environment.
SBATCH = """#!/bin/bash
echo "sbatch $*" >>calls
while [[ $1 == -* ]]; do shift; done
cp "$1" copy && shift
env -i PATH="$PATH" SLURM_JOB_ID=7 SLURM_NTASKS=2 SLURM_JOB_NUM_NODES=1 SLURM_EXPORT_ENV=NONE \\
    SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=0 SLURM_ARRAY_TASK_COUNT=1 bash copy "$@" >&2 || exit
echo 7
"""


@pytest.fixture
def submit(tmp_path):
    shutil.copytree(ROOT / "jobs", tmp_path / "site")
    for name, script in (("sbatch", SBATCH), ("srun", '#!/bin/bash\necho "srun $SLURM_EXPORT_ENV $LOADED $*" >>calls')):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    with (tmp_path / "site" / "site.sh").open("a") as settings:  # as conda's activation does
        settings.write('\nload_environment() { export LOADED="modules$NEVER_SET"; }\n: "$NEVER_SET"\n')

    def submit(*words):
        env = {"PATH": f"{tmp_path}:/usr/bin:/bin"}
        subprocess.run([tmp_path / "site" / "submit", *words], cwd=tmp_path, env=env, timeout=30, check=True)
        return (tmp_path / "calls").read_text().splitlines()

    return submit


def test_a_job_needs_no_exported_variable_and_loads_modules_that_read_unset_ones(submit):
    assert submit("--export=NONE", "pagerank", "g.txt")[1].startswith("srun ALL modules --mpi=pmi2")


def test_a_job_asks_for_its_threads_and_for_the_memory_that_its_graph_needs(submit, tmp_path):
    with (tmp_path / "site" / "site.sh").open("a") as settings:
        settings.write(f"load_environment() {{ PATH={os.path.dirname(sys.executable)}:$PATH; }}\n")
    words = submit("--ntasks=64", "--mem-bind=local", "pagerank", "kronecker:scale=30", "--threads", "8")[0].split()
    asked = dict(word.split("=") for word in words if word.startswith("--") and "=" in word)
    needed = summary_of("info", "kronecker:scale=30", "--ranks", 64)["needs"]["rank_bytes"]
    assert asked["--cpus-per-task"] == "8"
    assert 1.2 < 8 * int(asked["--mem-per-cpu"].removesuffix("M")) * 2**20 / needed < 1.3


def test_the_users_own_memory_and_cores_count(submit):
    words = submit("--mem=9G", "-c4", "pagerank", "kronecker:scale=30")[0].split()
    assert [word for word in words if word.startswith(("--mem", "--cpus", "-c"))] == ["--mem=9G", "-c4"]


def test_the_users_own_checkpoint_counts(submit):
    words = submit("requeue", "apsp", "g.txt", "--checkpoint", "mine")[1].split()
    assert [words[place + 1] for place, word in enumerate(words) if word == "--checkpoint"][-1] == "mine"


def test_the_gathering_job_runs_where_the_shards_do(submit):
    shared = ["--account=a", "--partition=p", "--qos=q", "--chdir=/tmp", "-Cfast"]
    gather = submit(*shared, "--array=0-9", "--ntasks=8", "sweep", "g.txt")[2].split()
    assert (set(shared) <= set(gather), "--array=0-9" in gather, "--ntasks=8" in gather) == (True, False, False)


def test_only_the_gathering_job_writes_a_sweeps_table_and_it_reads_the_users_checkpoints(submit):
    calls = submit("sweep", "g.txt", "--checkpoint", "mine", "-o", "out.csv")
    shard, gather = (call for call in calls if call.startswith("srun"))
    assert ("--checkpoint mine-0.checkpoint" in shard, "out.csv" in shard) == (True, False)
    assert ("-o out.csv --gather mine-" in gather, "--checkpoint" in gather) == (True, False)


def test_a_module_that_does_not_load_stops_the_job(submit, tmp_path):
    with (tmp_path / "site" / "site.sh").open("a") as settings:
        settings.write("load_environment() { false; true; }\n")
    with contextlib.suppress(subprocess.CalledProcessError):
        submit("pagerank", "g.txt")
    assert [call.split()[0] for call in (tmp_path / "calls").read_text().splitlines()] == ["sbatch"]
