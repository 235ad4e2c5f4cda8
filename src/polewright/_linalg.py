"""Linear algebra on stacks of small matrices, and control of the BLAS threads."""

from contextlib import AbstractContextManager
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the thread pools are listed)
from threadpoolctl import ThreadpoolController

from polewright._arrays import Complexes, Floats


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
    matrices = np.ascontiguousarray(matrices)
    return np.sqrt(np.linalg.eigvalsh(matrices.conj().swapaxes(1, 2) @ matrices)[:, -1])


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Run BLAS on one thread: faster on small matrices, and the same sums on any core count."""
    return _thread_pools().limit(limits=1, user_api="blas")
