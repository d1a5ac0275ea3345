"""A job's side of the job server. Every job imports this, so it imports next to nothing."""

import os
import signal
import socket

ADDRESS = "CODEFAULT_JOB_SERVER"
STARTED = b"+"
# The last word of a request. No argument can hold a zero byte.
END = "\0end"


def run_in_fork(arguments: list[str]) -> int | None:
    """The job's exit status, negative if it was killed; None if no server has taken it."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b" "], [1, 2])
            connection.sendall(b"\0".join(map(os.fsencode, [os.getcwd(), *arguments, END])))
            if connection.recv(1) != STARTED:
                return None
        except (KeyError, OSError):
            return None
        end_quietly_on_interrupt()
        status = connection.recv(1)
        return status[0] if status else -1


def end_quietly_on_interrupt() -> None:
    # A run that was started in the background ignores Ctrl-C, and must go on doing so.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
