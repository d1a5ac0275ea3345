"""Spreading work over threads, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# A block of this many numbers stays in the processor's cache while it is used.
_BLOCK_CELLS = 2**20


def thread_count() -> int:
    """OMP_NUM_THREADS if it is set, otherwise the cores that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def row_blocks(rows: int, columns: int) -> list[slice]:
    length = min(max(_BLOCK_CELLS // columns, 4096), 32_768)
    return [slice(start, min(start + length, rows)) for start in range(0, rows, length)]


def ordered_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Results in the order of the items, so that sums over them round the same way each time."""
    with single_blas_thread():
        if (threads := min(thread_count(), len(items))) <= 1:
            yield from map(function, items)
        else:
            with ThreadPoolExecutor(threads) as pool:
                yield from pool.map(function, items)


def single_blas_thread() -> AbstractContextManager[Any]:
    """Narrow matrices gain nothing from BLAS's own threads, which also reorder sums."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


@cache
def _controller() -> Any:
    return ThreadpoolController()
