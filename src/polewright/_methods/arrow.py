"""Least squares in which each block of equations has unknowns of its own, and all share a few.

A common denominator gives this shape: every entry has its own numerator. One QR decomposition per
block eliminates that block's unknowns, and leaves a small triangle for the shared ones
(Deschrijver, Mrozowski, Dhaene and De Zutter's fast vector fitting).

A block is an array [unknown, equation]: its own unknowns, the shared ones, then any right side.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack

from polewright._arrays import Floats

_PANEL = 32
# A triangle whose inverse condition number is above this has lost no direction to rounding.
_REGULAR = 1e-13


def triangle(rows: Floats) -> Floats:
    """The square R of a QR decomposition of the transpose. The argument may be overwritten."""
    size, equations = rows.shape
    if equations < size:
        rows = np.pad(rows, [(0, 0), (0, size - equations)])
    # The recursive routine works in matrix products even on a tall, thin panel.
    return np.triu(lapack.dgeqrt(min(_PANEL, size), rows.T, overwrite_a=True)[0][:size])


def stacked(triangles: list[Floats]) -> Floats:
    """One triangle for the equations of several."""
    return triangles[0] if len(triangles) == 1 else triangle(np.concatenate(triangles).T)


def eliminated(blocks: Iterable[Floats], own: int) -> Floats:
    """The triangle of the shared unknowns alone."""
    return stacked([triangle(block)[own:, own:].copy() for block in blocks])


def ridge_regression(rows: Floats, functions: Floats, ridge: float) -> Floats:
    """The coefficients as [row, function], each charged `ridge` times its own term's square."""
    size = len(rows)
    springs = np.diag(np.sqrt(ridge) * np.linalg.norm(rows, axis=1))
    factor, panels, _ = lapack.dgeqrt(min(_PANEL, size), np.hstack([rows, springs]).T, True)
    sides = np.pad(functions, [(0, 0), (0, size)]).T
    sides = lapack.dgemqrt(factor, panels, sides, trans="T", overwrite_c=True)[0]
    return blas.dtrsm(1.0, factor[:size], sides[:size])


def least_squares(matrix: Floats, target: Floats) -> Floats:
    """With columns scaled alike, and no part in directions that rounding has lost."""
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        raise np.linalg.LinAlgError
    sizes = np.linalg.norm(matrix, axis=0)
    sizes[sizes == 0] = 1
    return np.linalg.lstsq(matrix / sizes, target, rcond=np.finfo(float).eps)[0] / sizes


class Arrow(NamedTuple):
    """The triangular factor, which has the shape of an arrowhead."""

    heads: Floats  # [block, own unknown, column]
    tail: Floats  # the triangle of the shared unknowns and the right side

    @classmethod
    def of(cls, blocks: Iterable[Floats], own: int, *shared: Floats) -> Self:
        """Factor the blocks, with any further equations on the shared unknowns, as rows."""
        factors = [triangle(block) for block in blocks]
        tail = stacked([*(factor[own:, own:] for factor in factors), *shared])
        heads = np.array([factor[:own] for factor in factors])
        return cls(heads.reshape(len(factors), own, own + len(tail)), tail)

    def own_part(self, shared: Floats) -> Floats:
        """Each block's best unknowns, as [block, unknown], for a vector of the other columns."""
        own = self.heads.shape[1]
        return np.array([blas.dtrsv(head[:, :own], -head[:, own:] @ shared) for head in self.heads])

    def solution(self) -> tuple[Floats, Floats]:
        """The own and the shared unknowns that come closest to the right side."""
        matrix, side = self.tail[:-1, :-1], self.tail[:-1, -1]
        regular = lapack.dtrcon(matrix)[0] > _REGULAR
        shared = blas.dtrsv(matrix, side) if regular else least_squares(matrix, side)
        return self.own_part(np.append(shared, -1)), shared

    def damped(self, damping: float) -> Self:
        """The same problem, with `damping` times the squared unknowns added to its cost."""
        _, own, columns = self.heads.shape
        springs = np.sqrt(damping) * np.eye(columns)
        blocks = (np.concatenate([head, springs[:own]]).T for head in self.heads)
        return self.of(blocks, own, self.tail, springs[own:-1, own:])
