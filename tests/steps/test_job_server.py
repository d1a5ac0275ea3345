"""Jobs forked from the server behave as jobs in a process of their own do."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from codefault.steps.forking import SWITCH

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")

HOST = """
import os, sys
from codefault.steps.forking import ADDRESS, start_server
start_server()
print(os.environ[ADDRESS], flush=True)
sys.stdin.read()
"""


@pytest.fixture
def host():
    """A process that starts a server, as Snakemake does."""
    env = {name: value for name, value in os.environ.items() if name != SWITCH}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOST], env=env, **pipes) as process:
        process.address = process.stdout.readline().strip()
        yield process


def start_job(folder, address, **variables):
    """A job that copies the rows of ledger.csv to joined.csv."""
    files = {"paths": {"ledgers": ["ledger.csv"], "joined": ["joined.csv"]}, "wildcards": {}}
    files["modules"] = ["steps.report", "steps.loading"]
    command = [sys.executable, "-m", "codefault.steps", "report:join_ledgers", "--threads", "1"]
    command += ["--log", "job.log", "--values", "{}", "--files", json.dumps(files)]
    env = {**os.environ, "CODEFAULT_JOB_SERVER": address, **variables}
    return subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.PIPE, text=True)


def children(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def eventually(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("it did not happen")


@pytest.fixture
def waiting(host, tmp_path):
    """A job that waits for its input for ever, the server, and the fork that runs the job."""
    os.mkfifo(tmp_path / "ledger.csv")
    with start_job(tmp_path, host.address) as job:
        eventually((tmp_path / "job.log").exists)
        (server,) = children(host.pid)
        (fork,) = children(server)
        yield job, server, fork
        job.kill()


@pytest.mark.parametrize("served", [True, False])
def test_a_job_gives_its_file_or_its_cause_with_or_without_a_server(host, tmp_path, served):
    address = host.address if served else str(tmp_path / "absent")
    failed = start_job(tmp_path, address)
    assert "Codefault stopped: " in failed.communicate()[1]
    assert failed.returncode == 1
    assert "ledger.csv" in (tmp_path / "job.log").read_text()

    (tmp_path / "ledger.csv").write_text("study,ours\ncycle,7\n")
    done = start_job(tmp_path, address)
    assert (done.communicate()[1], done.returncode) == ("", 0)
    assert (tmp_path / "joined.csv").read_text().splitlines()[1] == "cycle,,,,,7,,,"


def test_a_job_whose_run_is_over_writes_nothing(tmp_path):
    (tmp_path / "ledger.csv").write_text("study,ours\ncycle,7\n")
    (tmp_path / "joined.csv").write_text("the next run's")
    job = start_job(tmp_path, "absent", CODEFAULT_PERMIT=str(tmp_path / "taken away"))
    assert "its run has ended" in job.communicate()[1]
    assert (tmp_path / "joined.csv").read_text() == "the next run's"


def test_the_server_has_the_libraries_and_no_thread_to_make_forking_unsafe(waiting):
    _, server, _ = waiting
    assert "libarrow" in Path(f"/proc/{server}/maps").read_text()
    assert os.listdir(f"/proc/{server}/task") == [str(server)]


def test_cancelling_a_job_ends_its_fork(waiting):
    job, server, _ = waiting
    job.kill()
    assert eventually(lambda: not children(server))


def test_a_fork_that_is_killed_fails_its_job_in_plain_words(waiting):
    job, _, fork = waiting
    os.kill(fork, signal.SIGKILL)
    assert "was killed, most likely for lack of memory" in job.communicate()[1]
    assert job.returncode == 1


def test_the_server_clears_up_when_its_host_is_killed(host):
    folder = Path(host.address).parent
    assert folder.stat().st_mode & 0o077 == 0
    host.kill()
    assert eventually(lambda: not folder.exists())
