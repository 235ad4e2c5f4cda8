"""Linear algebra on stacks of small matrices, and control of the BLAS threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the thread pools are listed)
from threadpoolctl import ThreadpoolController

from polewright._arrays import Complexes, Floats, Numbers

# In matrices times their size cubed: about a millisecond, which pays for starting a thread.
_WORK_PER_THREAD = 150_000


def adjoint(matrices: Complexes) -> Complexes:
    """The conjugate transposes."""
    return matrices.conj().swapaxes(-1, -2)


def largest_singular_values(matrices: Complexes) -> Floats:
    """The 2-norm of each matrix in a stack."""
    if matrices.shape[1:] == (1, 1):
        return np.abs(matrices[:, 0, 0])
    if matrices.shape[1:] == (2, 2):
        power = matrices.real**2 + matrices.imag**2
        left, right = power[:, 0, 0] + power[:, 1, 0], power[:, 0, 1] + power[:, 1, 1]
        cross = matrices[:, 0, 0].conj() * matrices[:, 0, 1]
        cross += matrices[:, 1, 0].conj() * matrices[:, 1, 1]
        spread = np.sqrt((left - right) ** 2 / 4 + cross.real**2 + cross.imag**2)
        return np.sqrt((left + right) / 2 + spread)
    return on_all_cores(_norms, np.ascontiguousarray(matrices))


def _norms(matrices: Complexes) -> Floats:
    return np.sqrt(np.linalg.eigvalsh(adjoint(matrices) @ matrices)[:, -1])


def on_all_cores(work: Callable[..., Numbers], matrices: Complexes, *more: Floats) -> Numbers:
    """Work that treats each matrix of a stack by itself, and so gives the same bits in any parts.

    It takes no more threads than BLAS may: a worker of a batch has one.
    """
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    threads = min(int(allowed) if allowed.isdecimal() else _cores(), len(matrices))
    threads = min(threads, matrices.size * matrices.shape[-1] // _WORK_PER_THREAD)
    if threads < 2:
        return work(matrices, *more)
    parts, errors = (np.array_split(stack, threads) for stack in (matrices, *more)), np.geterr()
    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(np.errstate(**errors)(work), *parts)))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Run BLAS on one thread: faster on small matrices, and the same sums on any core count."""
    return _thread_pools().limit(limits=1, user_api="blas")
