"""A job's side of the job server.

Rules run this file as a script, without site-packages. It imports only what is built in, since
`socket` and `typing` alone would triple the time that it takes to start.
"""

import _socket
import os
import sys

ADDRESS = "CODEFAULT_JOB_SERVER"
STARTED = b"+"
# The last word of a request. No argument can hold a zero byte.
END = "\0end"
KILLED = "was killed, most likely for lack of memory. Use fewer cores or a larger machine."

_INTERRUPTED = 130


def run_in_fork(arguments: list[str]) -> int | None:
    """The job's exit status; None if no server has taken it."""
    # The server's libraries have one thread each, and a job that wants more is long anyway.
    if arguments[1:3] != ["--threads", "1"] or ADDRESS not in os.environ:
        return None
    connection = _socket.socket(_socket.AF_UNIX)
    streams = b"".join(stream.to_bytes(4, sys.byteorder) for stream in (1, 2))
    try:
        try:
            connection.connect(os.environ[ADDRESS])
            connection.sendmsg([b" "], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
            connection.sendall(b"\0".join(map(os.fsencode, [os.getcwd(), *arguments, END])))
            if connection.recv(1) != STARTED:
                return None
        except OSError:
            return None
        if status := connection.recv(1):
            return status[0]
    except KeyboardInterrupt:
        return _INTERRUPTED
    finally:
        connection.close()
    print(f"\nCodefault stopped: {arguments[0]} {KILLED}\n", file=sys.stderr)
    return 1


if __name__ == "__main__":
    if (outcome := run_in_fork(sys.argv[1:])) is None:
        os.execv(sys.executable, [sys.executable, "-P", "-m", "codefault.steps", *sys.argv[1:]])
    sys.exit(outcome)
