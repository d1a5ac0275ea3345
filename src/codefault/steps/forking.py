"""Starting local jobs from a process that has already imported the libraries.

Importing pandas, SciPy and the like takes longer than most jobs. So a local run starts one server,
and a job's process hands its arguments and its terminal to a fork of that server, and waits. Jobs
stay separate processes, and the server holds modules only. Without a server, as on a cluster, a
job runs in its own process.
"""

import atexit
import ctypes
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
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from codefault.steps.handover import ADDRESS, END, STARTED

SWITCH = "CODEFAULT_NO_FORK"

# Steps import these only as they go. The server imports each once a job has needed it.
_LIBRARIES = (
    *("pydantic.main", "pydantic.type_adapter", "pandas", "pyarrow.parquet", "pyarrow.dataset"),
    *("scipy.special", "scipy.linalg", "scipy.fft", "scipy.optimize", "scipy.stats"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    *("xgboost", "numba", "arviz_stats.base", "xarray", "h5netcdf", "h5py"),
    *("pydantic.dataclasses", "pandas.io.formats.csvs", "pandas.core.arrays.arrow.extension_types"),
    *("scipy.sparse.linalg", "statsmodels.tsa.ar_model"),
)
_PR_SET_PDEATHSIG = 1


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


def end_with_parent() -> None:
    """Have Linux kill this process when its parent dies, however that dies."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _serve(listener: socket.socket, run: Callable[[list[str]], int]) -> None:
    folder = Path(listener.getsockname()).parent
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # A run that was started in the background ignores Ctrl-C, and must go on doing so.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()
    # Standard input closes when Snakemake ends, however it ends.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection, suppress(OSError):
            job = _Job(connection)
            _import(f"codefault.{module}" for module in job.modules)
            _import(name for name in _LIBRARIES if (folder / name).exists())
            try:
                if os.fork() == 0:
                    listener.close()
                    job.work(run, folder)
            finally:
                job.close()
    shutil.rmtree(folder, ignore_errors=True)
    # Unloading the libraries takes long, and Snakemake waits for it.
    os._exit(0)


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        # The job meets the same error, and logs it.
        with suppress(Exception):
            importlib.import_module(module)


class _Job:
    """A waiting process's output streams, folder and arguments."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._streams = socket.recv_fds(connection, 1, 2)[1]
        request, end = b"", os.fsencode(f"\0{END}")
        while not request.endswith(end):
            if not (part := connection.recv(2**16)):
                self.close()
                raise ConnectionResetError
            request += part
        self._directory, *self._arguments = os.fsdecode(request.removesuffix(end)).split("\0")

    @property
    def modules(self) -> list[str]:
        files = self._arguments[self._arguments.index("--files") + 1]
        return list(json.loads(files).get("modules", []))

    def work(self, run: Callable[[list[str]], int], folder: Path) -> NoReturn:
        try:
            end_with_parent()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for stream, descriptor in enumerate(self._streams, start=1):
                os.dup2(descriptor, stream)
            os.chdir(self._directory)
            # If the waiting process is cancelled, the connection closes and SIGIO ends this one.
            fcntl.fcntl(self._connection, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(self._connection, fcntl.F_SETFL, os.O_ASYNC)
            self._connection.sendall(STARTED)
            known = set(sys.modules)
            status = run(self._arguments)
            with suppress(OSError):
                for name in (sys.modules.keys() - known) & set(_LIBRARIES):
                    (folder / name).touch()
            self._connection.sendall(bytes([status]))
        finally:
            os._exit(0)

    def close(self) -> None:
        for descriptor in self._streams:
            os.close(descriptor)


if __name__ == "__main__":
    from codefault.steps.runner import run_step, use_threads

    use_threads(1)
    # Importing Arrow would start a thread, and only a process without any is safe to fork.
    os.environ["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
    _serve(socket.socket(fileno=int(sys.argv[1])), run_step)
