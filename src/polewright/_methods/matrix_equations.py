"""The linear problem of a matrix fraction, reduced to the unknowns of its denominator.

N and D are combinations of terms, each a row vector of functions. With D the identity plus a
change, the problem is to make N - H D small. Its matrix has rows and columns in proportion to the
square of the ports, but every block of its normal matrix is the same product of two terms, summed
against one function of frequency. So all blocks come from one matrix product. The right side is a
residual, and what the normal equations lose to rounding the next iteration recovers.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, cholesky

from polewright._arrays import Complexes, Floats, as_complex, as_real
from polewright._bases.orthonormal import Orthonormal
from polewright._methods.arrow import Arrow
from polewright._methods.residues import RIDGE
from polewright._methods.table import Table

# Rounding in a normal matrix, as a share of its largest entry.
_ROUNDING = 1e-13
# Array elements per block of frequencies: keeps a block in cache.
_BLOCK_ELEMENTS, _SHORTEST_BLOCK = 1 << 16, 32


class MatrixEquations(NamedTuple):
    """Terms that are made orthonormal, with the identity's rows first."""

    table: Table
    span: Orthonormal

    @classmethod
    def of(cls, table: Table, terms: Complexes) -> Self:
        """For terms as [term, column, sample]."""
        weights = table.common_weights
        rows = as_real(np.ascontiguousarray(terms * weights).reshape(len(terms), -1))
        return cls(table, Orthonormal(rows, RIDGE))

    def reduced(self, values: Complexes, residual: Complexes, hold_mean: bool) -> Arrow:
        """The problem for D's change, with these values for H and the residual that it has now.

        Where H is the data, D would shrink to nothing unless its mean were held. The change then
        has no part in the identity's rows.
        """
        count, _, inputs = values.shape
        held = inputs if hold_mean else 0
        basis = as_complex(np.ascontiguousarray(self.span.basis())).reshape(-1, inputs, count)
        size = (len(basis) - held) * inputs
        normal, pull, scale = np.zeros((size, size)), np.zeros(size), 0.0
        common = self.table.common_weights[:, None, None]
        weights = self.table.weights / common
        groups = (np.split(part, weights.shape[1], axis=1) for part in (weights, values, residual))
        for weight, data, misfit in zip(*groups, strict=True):
            terms = np.ascontiguousarray(np.moveaxis(basis, 2, 0) * weight)
            whole, inside = _normal_parts(terms, data, held)
            normal += whole - inside.T @ inside
            scale += whole.diagonal().max()
            misfit = misfit * weight * common
            pushes = data.conj().swapaxes(1, 2) @ misfit
            pull -= np.tensordot(pushes, terms[:, held:].conj(), ((0, 2), (0, 2))).real.ravel()
        factor = _factor(normal, scale)
        tail = np.zeros((size + 1, size + 1))
        tail[:-1, :-1], tail[:-1, -1] = factor, blas.dtrsv(factor, pull, trans=1)
        return Arrow.of([], 0, tail)

    def denominator(self, change: Floats) -> Floats:
        """D's coefficients on the terms as they were given, as [row, term]."""
        inputs = self.table.values.shape[2]
        held = len(self.span.rows) - len(change) // inputs
        coordinates = np.pad(change.reshape(inputs, -1), [(0, 0), (held, 0)])
        return np.eye(*coordinates.shape) + self.span.coefficients(coordinates.T).T


def most_states(table: Table, work: float) -> int:
    """The highest order at which an iteration takes no more than so many operations."""
    count, outputs, inputs = table.values.shape
    terms = np.arange(1.0, work ** (1 / 3))
    sums = 4 * count * terms**2 * inputs * (outputs + 2 * inputs)
    products = terms**3 * inputs**2 * (outputs + inputs)
    return max(int(np.searchsorted(sums + products, work)) - inputs, 0)


def _normal_parts(terms: Complexes, values: Complexes, held: int) -> tuple[Floats, Floats]:
    """The Gram matrix of H times D's terms, and their coordinates in the numerators' span."""
    count, outputs, inputs = values.shape
    functions = np.concatenate(
        [
            np.ones((count, 1), complex),
            values.reshape(count, -1),
            (values.conj().swapaxes(1, 2) @ values).reshape(count, -1),
        ],
        axis=1,
    )
    size = terms.shape[1]
    sums = sum(_weighted_products(terms, functions), np.zeros(())).reshape(-1, size, size)
    gram, mixed, whole = np.split(sums, [1, 1 + outputs * inputs])
    whole = whole.reshape(inputs, inputs, size, size)[:, :, held:, held:].swapaxes(1, 2)
    mixed = np.moveaxis(mixed[:, :, held:], 1, 0).reshape(size, -1)
    inside = blas.dtrsm(1.0, _factor(gram[0], gram.max()), mixed, trans_a=True)
    unknowns = inputs * (size - held)
    return whole.reshape(unknowns, unknowns), inside.reshape(-1, unknowns)


def _weighted_products(terms: Complexes, functions: Complexes) -> Iterator[Floats]:
    """Re sum f conj(t) t' over each block of samples, as [function, pair of terms]."""
    step = max(_BLOCK_ELEMENTS // terms.shape[1] ** 2, _SHORTEST_BLOCK)
    for start in range(0, len(terms), step):
        block, factors = terms[start : start + step], functions[start : start + step].T
        # Real and imaginary parts of each product, one above the other, without complex numbers.
        left = as_real(np.stack([block, 1j * block], axis=1))
        products = left @ as_real(block)[:, None].swapaxes(2, 3)
        yield as_real(np.ascontiguousarray(factors.conj())) @ products.reshape(2 * len(block), -1)


def _factor(normal: Floats, scale: float) -> Floats:
    return cholesky(normal + (_ROUNDING * scale + 1e-300) * np.eye(len(normal)), check_finite=False)
