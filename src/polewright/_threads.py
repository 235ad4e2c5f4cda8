"""The use of several cores, in ways that change no bit of any result."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the thread pools are listed)
from threadpoolctl import ThreadpoolController

from polewright._arrays import Complexes, Floats, Numbers

# In matrices times their size cubed: about a millisecond, which pays for waking a thread.
_WORK_PER_THREAD = 150_000
# A block of this many complex numbers stays in cache, and this many blocks pay for a thread.
_BLOCK, _BLOCKS_PER_THREAD = 1 << 14, 8

_Result = TypeVar("_Result")


def on_all_cores(work: Callable[..., Numbers], matrices: Complexes, *more: Floats) -> Numbers:
    """Work that treats each matrix of a stack by itself."""
    threads = _threads(min(len(matrices), matrices.size * matrices.shape[-1] // _WORK_PER_THREAD))
    if threads < 2:
        return work(matrices, *more)
    parts = zip(*(np.array_split(stack, threads) for stack in (matrices, *more)), strict=True)
    return np.concatenate(_side_by_side([partial(work, *part) for part in parts]))


def in_blocks(work: Callable[[slice], None], rows: int, length: int) -> None:
    """Work that fills rows of this length, each by itself."""
    step = max(_BLOCK // max(length, 1), 1)
    if rows <= step:
        work(slice(None))
        return
    starts = range(0, rows, step)
    threads = _threads(len(starts) // _BLOCKS_PER_THREAD)

    def share(index: int) -> None:
        for start in starts[index::threads]:
            work(slice(start, start + step))

    _side_by_side([partial(share, index) for index in range(threads)])


def one_thread() -> AbstractContextManager[Any]:
    """Run BLAS on one thread: faster on small matrices, and the same sums on any core count."""
    return _blas_pools().limit(limits=1, user_api="blas")


def _side_by_side(calls: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """The first runs in this thread."""
    errors = np.errstate(**np.geterr())
    others = [_helpers(os.getpid()).submit(errors(call)) for call in calls[1:]]
    try:
        return [calls[0](), *(other.result() for other in others)]
    finally:
        wait(others)


def _threads(useful: int) -> int:
    """No more than BLAS may take: a worker of a batch has one."""
    if useful < 2:
        return 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(useful, int(allowed) if allowed.isdecimal() else _cores()), 1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """A pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(_cores(), "polewright")


@cache
def _blas_pools() -> ThreadpoolController:
    return ThreadpoolController()
