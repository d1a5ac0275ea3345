"""Starting local jobs from a process that has already imported the libraries.

Importing pandas, SciPy and the like takes longer than most jobs. So a local run starts one server,
and a job's process hands its arguments and its terminal to a fork of that server, and waits. Jobs
stay separate processes, and the server holds libraries only. Without a server, as on a cluster, a
job runs in its own process.
"""

import atexit
import fcntl
import gc
import importlib
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

ADDRESS = "CODEFAULT_JOB_SERVER"
SWITCH = "CODEFAULT_NO_FORK"

# The server imports each of these once a job has needed it.
_LIBRARIES = (
    *("pydantic.main", "pydantic.type_adapter", "pandas", "pyarrow.parquet", "pyarrow.dataset"),
    *("scipy.special", "scipy.linalg", "scipy.fft", "scipy.optimize", "scipy.stats"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    *("xgboost", "numba", "arviz_stats.base", "xarray", "h5netcdf", "h5py"),
)
_STARTED = b"+"


def start_server() -> None:
    """Start a server that lives as long as this process, and name it to this process's children."""
    os.environ.pop(ADDRESS, None)
    if sys.platform != "linux" or os.environ.get(SWITCH):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        # Only its owner can enter this folder.
        folder = tempfile.mkdtemp(prefix="codefault-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := f"{folder}/jobs")
        listener.listen(1024)
        command = [sys.executable, "-P", "-m", "codefault.steps.forking", str(listener.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        atexit.register(server.communicate)
        os.environ[ADDRESS] = address


def run_in_fork(arguments: list[str]) -> int | None:
    """The job's exit status, negative if it was killed; None if no server has taken it."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b" "], [1, 2])
            connection.sendall(json.dumps([os.getcwd(), arguments]).encode() + b"\n")
            if connection.recv(1) != _STARTED:
                return None
        except (KeyError, OSError):
            return None
        _end_quietly_on_interrupt()
        status = connection.recv(1)
        return status[0] if status else -1


def _end_quietly_on_interrupt() -> None:
    # A run that was started in the background ignores Ctrl-C, and must go on doing so.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _serve(listener: socket.socket, run: Callable[[list[str]], int]) -> None:
    folder = Path(listener.getsockname()).parent
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    _end_quietly_on_interrupt()
    gc.disable()
    # Standard input closes when Snakemake ends, however it ends.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection = listener.accept()[0]
        for name in _LIBRARIES:
            if name not in sys.modules and (folder / name).exists():
                importlib.import_module(name)
        if os.fork() == 0:
            try:
                listener.close()
                _work(connection, run, folder)
            finally:
                os._exit(0)
        connection.close()
    shutil.rmtree(folder, ignore_errors=True)


def _work(connection: socket.socket, run: Callable[[list[str]], int], folder: Path) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for stream, descriptor in enumerate(socket.recv_fds(connection, 1, 2)[1], start=1):
        os.dup2(descriptor, stream)
    directory, arguments = json.loads(connection.makefile("rb").readline())
    os.chdir(directory)
    # If Snakemake cancels the waiting process, the connection closes and SIGIO ends this one.
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    connection.sendall(_STARTED)
    status = run(arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    with suppress(OSError):
        for name in sys.modules.keys() & _LIBRARIES:
            (folder / name).touch()
    connection.sendall(bytes([status]))


if __name__ == "__main__":
    from codefault.steps.runner import run_step, use_threads

    use_threads(1)
    _serve(socket.socket(fileno=int(sys.argv[1])), run_step)
