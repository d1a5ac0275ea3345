"""A job: `python -m codefault.steps module:function --threads N --values ... --files ...`."""

import sys

from codefault.plan.failures import MARK
from codefault.steps.forking import run_in_fork


def main(arguments: list[str]) -> int:
    # The server's libraries have one thread each, and a job that wants more is long anyway.
    status = run_in_fork(arguments) if arguments[1:3] == ["--threads", "1"] else None
    if status is None:
        from codefault.steps.runner import run_step

        return run_step(arguments)
    if status < 0:
        print(
            f"\n{MARK}{arguments[0]} was killed, most likely for lack of memory. "
            "Use fewer cores or a larger machine.\n",
            file=sys.stderr,
        )
    return abs(status)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
