"""A job: `python -m codefault.steps module:function --threads N --values ... --files ...`."""

import sys

from codefault.steps.handover import run_in_fork


def main(arguments: list[str]) -> int:
    # The server's libraries have one thread each, and a job that wants more is long anyway.
    status = run_in_fork(arguments) if arguments[1:3] == ["--threads", "1"] else None
    if status is None:
        from codefault.steps.forking import end_with_parent
        from codefault.steps.runner import run_step

        end_with_parent()
        return run_step(arguments)
    if status < 0:
        from codefault.plan.failures import MARK, was_killed

        print(f"\n{MARK}{was_killed(arguments[0])}\n", file=sys.stderr)
    return abs(status)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
