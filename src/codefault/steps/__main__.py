"""A job: `python -m codefault.steps module:function --threads N --values ... --files ...`."""

import sys

from codefault.steps.handover import run_in_fork


def main(arguments: list[str]) -> int:
    if (status := run_in_fork(arguments)) is not None:
        return status
    from codefault.steps.forking import end_with_parent
    from codefault.steps.runner import run_step

    end_with_parent()
    return run_step(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
