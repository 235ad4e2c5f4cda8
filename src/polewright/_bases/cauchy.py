"""Inner products of partial fractions from sums over the samples, in place of matrix products.

On the axis conj(s) = -s, and 1/((-s - p)(s - q)) = -(1/(-s - p) + 1/(s - q)) / (p + q). So with any
weight, the product K(p, q) of two fractions follows from the weighted sums a(p) and b(q) of each:

    K = -(a + b) / (p + q)        dK/dq = -(b' + K) / (p + q)

That takes samples times poles operations, where the matrix product takes poles times as many.
"""

from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, Indices, as_complex, as_real
from polewright._bases.fractions import row_blocks

# Sums keep their digits for a pair that is this much higher than it is damped, and whose own sum is
# at least this share real: a resonance among the samples. Other rows are multiplied out.
_LEAST_HEIGHT, _LEAST_REAL = 2.0, 0.1
_LARGEST_OTHER_SHARE = 0.3


class Cauchy(NamedTuple):
    """A weighted basis, with the resonances that the sums serve."""

    rows: Floats
    weights: Complexes
    sums: Floats  # of each row, times the weights
    resonant: Indices  # the rows u + v of those pairs, then their j(u - v)
    others: Indices
    inverses: Complexes  # -1/(p + q) and -1/(p + conj q)

    @classmethod
    def of(cls, poles: Complexes, rows: Floats, weights: Floats) -> Self | None:
        """None if too few of the poles are such resonances."""
        _, first, second = row_blocks(poles)
        unit = weights.astype(complex)
        sums = rows @ as_real(unit)
        pairs, index = poles[first], np.arange(len(rows))
        served = pairs.imag > -_LEAST_HEIGHT * pairs.real
        served &= sums[first] > _LEAST_REAL * np.abs(sums[second])
        resonant, pairs = np.append(index[first][served], index[second][served]), pairs[served]
        if len(resonant) < (1 - _LARGEST_OTHER_SHARE) * len(rows):
            return None
        inverses = -1 / (pairs[:, None] + np.stack([pairs, pairs.conj()])[:, None])
        return cls(rows, unit, sums, resonant, np.delete(index, resonant), inverses)

    def gram(self) -> Floats:
        """The rows' products with each other."""
        edge = self.rows[self.others] @ self.rows.T
        return self._joined(self._kernel(self.sums, self.sums), edge, edge)

    def with_multiples(self, factor: Complexes) -> Floats:
        """The product of each row with each row times the factor."""
        few = np.vstack([self.weights, as_complex(self.rows[self.others])])
        both = as_real(np.vstack([few * factor, few * factor.conj()])) @ self.rows.T
        left, right = both[: len(few)], both[len(few) :]
        return self._joined(self._kernel(left[0], right[0]), right[1:], left[1:])

    def with_slopes(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The products of the rows with their `squared_fractions`, and those of the latter."""
        others = self.others[:-1]  # the constant has no slope
        few = slopes[others]
        products = np.vstack([as_real(self.weights), self.rows[self.others], few]) @ slopes.T
        sums, top, edge = np.split(products, [1, 1 + len(self.others)])
        plain, rate = self._kernel(self.sums, self.sums), self._complex(sums[0])
        by_q = (np.stack([rate, rate.conj()])[:, None] + plain) * self.inverses
        by_p = (rate[:, None] + plain) * self.inverses
        return (
            self._joined(by_q, top, few @ self.rows.T),
            self._joined((by_p + by_q) * self.inverses, edge, edge),
        )

    def _complex(self, sums: Floats) -> Complexes:
        """The sum of each u, from those of its two rows."""
        first, second = np.split(sums[self.resonant], 2)
        return np.asarray(first - 1j * second, complex) / 2

    def _kernel(self, left: Floats, right: Floats) -> Complexes:
        """K(p, q) and K(p, conj q)."""
        a, b = self._complex(left), self._complex(right)
        return (a[:, None] + np.stack([b, b.conj()])[:, None]) * self.inverses

    def _joined(self, kernel: Complexes, top: Floats, side: Floats) -> Floats:
        """The whole matrix, given the rows and the columns that belong to the others."""
        plus, minus = 2 * (kernel[0] + kernel[1]), -2 * (kernel[0] - kernel[1])
        whole = np.empty((side.shape[1], top.shape[1]))
        inner = np.block([[plus.real, minus.imag], [-plus.imag, minus.real]])
        whole[np.ix_(self.resonant, self.resonant)] = inner
        whole[self.others[: len(top)]], whole[:, self.others[: len(side)]] = top, side.T
        return whole
