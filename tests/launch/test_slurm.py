import os
import shutil
import subprocess

import pytest

from support import ENVIRONMENT, ROOT


@pytest.mark.timeout(400)
def test_every_job_runs_on_a_slurm_of_three_hosts():
    if os.geteuid() or not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin"):
        pytest.skip("needs root and Slurm")
    if subprocess.run(["unshare", "--net", "--mount", "true"], check=False).returncode:
        pytest.skip("this system allows no namespaces")
    script = ROOT / "scripts" / "local-slurm"
    done = subprocess.run(
        [script, "--rate", "1gbit"], capture_output=True, text=True, env=ENVIRONMENT, timeout=380, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "over TCP" in done.stdout
