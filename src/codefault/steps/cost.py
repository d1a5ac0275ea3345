"""Time and memory of a fit, for the timings tables."""

import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def peak_mb() -> float:
    """The most memory that this process has held."""
    # On Linux getrusage starts from the parent's peak, so it overstates a small job.
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


@contextmanager
def measured() -> Iterator[dict[str, float]]:
    """Yield a mapping that holds `seconds` and `peak_mb` once the block ends."""
    cost: dict[str, float] = {}
    started = time.perf_counter()
    yield cost
    cost.update(seconds=time.perf_counter() - started, peak_mb=peak_mb())
