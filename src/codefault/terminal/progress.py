"""A run's progress: a bar on a terminal, and elsewhere a line now and then."""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from codefault.terminal.events import Job, RunState
from codefault.terminal.summary import printable

_SHOWN_JOBS = 6
# Each wait is half as long again as the one before, so a long run has few lines too.
_FIRST_WAIT, _LONGEST_WAIT = 15.0, 600.0
_LOGGED = re.compile(r"^[\d-]{10} [\d:,]{12} (?!done in )(.+)", re.MULTILINE)


def showing_progress(state: RunState, stream: TextIO) -> AbstractContextManager[Any]:
    if stream.isatty():
        from rich.console import Console
        from rich.live import Live

        console = Console(file=stream)
        if not console.is_dumb_terminal:
            return Live(
                console=console,
                get_renderable=lambda: bar(state),
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
                refresh_per_second=2,
            )
    return _lines(state, stream)


def bar(state: RunState) -> Any:
    """The bar, and a row for each running job with the last thing that it logged."""
    from rich.console import Group
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    top = Table.grid(padding=(0, 2))
    top.add_column(no_wrap=True)
    top.add_column(max_width=40)
    top.add_row(_status(state), ProgressBar(state.total or None, state.done, width=40))
    jobs = list(state.running.values())
    rows = [
        Text.assemble(f"{clock(job.started):>6}  {printable(job.name)}  ", (_news(job), "dim"))
        for job in jobs[:_SHOWN_JOBS]
    ]
    if len(jobs) > _SHOWN_JOBS:
        rows.append(Text(f"{'':8}and {len(jobs) - _SHOWN_JOBS} more"))
    for row in rows:
        row.no_wrap, row.overflow = True, "ellipsis"
    return Group(top, *rows)


def line(state: RunState) -> str:
    names = [printable(job.name) for job in list(state.running.values())]
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return _status(state) + (f"; running {', '.join(names[:3])}{more}" if names else "")


def clock(since: float) -> str:
    minutes, seconds = divmod(int(time.monotonic() - since), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def _status(state: RunState) -> str:
    words = f"{state.done} of {state.total} jobs done" if state.total else "Planning"
    if state.interrupted:
        words += ", stopping"
    elif state.failed:
        words += f", {len(state.failed)} failed"
    return f"{clock(state.started):>6}  {words}"


def _news(job: Job) -> str:
    with suppress(OSError, IndexError), Path(job.log or "").open("rb") as log:
        log.seek(max(0, log.seek(0, 2) - 2000))
        return printable(_LOGGED.findall(log.read().decode(errors="replace"))[-1])
    return ""


@contextmanager
def _lines(state: RunState, stream: TextIO) -> Iterator[None]:
    def report() -> None:
        wait = _FIRST_WAIT
        while not ended.wait(wait):
            print(line(state), file=stream)
            wait = min(1.5 * wait, _LONGEST_WAIT)

    ended = threading.Event()
    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
