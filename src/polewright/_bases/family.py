"""A family of rational matrices N(s, x) / D(s, x), for parameters x in the cube from -1 to 1.

Both are sums of partial fractions times Chebyshev polynomials (Triverio, Grivet-Talocia and Nakhla,
2008, equations 5 and 6). The fractions' poles cancel; the model's poles are the zeros of D.
"""

from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex, as_real
from polewright._bases.chebyshev import Degrees, chebyshev_terms
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import eigenvalues, fractions, realisation
from polewright._bases.orthonormal import Orthonormal

_HALF_WIDTHS = np.array([-8, -2, -0.5, 0.5, 2, 8])
# Only keeps a double pole's two fractions apart.
_RIDGE = 1e-26


class Family(NamedTuple):
    """The coefficients of N and D."""

    poles: Complexes  # of the basis
    degrees: Degrees
    numerator: Floats  # [term, basis row, row, column]
    denominator: Floats  # [term, basis row]

    @property
    def stacked(self) -> Floats:
        """As [term, basis row, the entries of N and then D]."""
        entries = self.numerator.reshape(*self.denominator.shape, -1)
        return np.concatenate([entries, self.denominator[:, :, None]], axis=2)

    def stretched(self, factor: float) -> Self:
        """The same functions, on a frequency axis that is multiplied by a factor."""
        rows = np.append(np.full(self.denominator.shape[1] - 1, factor), 1)
        numerator, denominator = self.numerator * rows[:, None, None], self.denominator * rows
        return type(self)(factor * self.poles, self.degrees, numerator, denominator)

    def symmetrised(self) -> Self:
        """The mean of the matrix and its transpose."""
        return self._replace(numerator=(self.numerator + self.numerator.swapaxes(2, 3)) / 2)

    def below(self, points: Floats, omega: Floats) -> Complexes:
        """D as [point, frequency]."""
        coefficients = chebyshev_terms(points, self.degrees) @ self.denominator
        return as_complex(coefficients @ as_real(fractions(self.poles, omega)))

    def at(self, point: Floats, omega: Floats) -> Complexes:
        """The values at one point, as [frequency, row, column]."""
        coefficients = np.tensordot(
            chebyshev_terms(point[None], self.degrees)[0], self.numerator, 1
        )
        above = Expansion(self.poles, coefficients).at(omega)
        return above / self.below(point[None], omega)[0, :, None, None]

    def at_sites(self, points: Floats, omega: Floats) -> Complexes:
        """The values at one frequency for each point, as [site, row, column]."""
        return np.tensordot(self.basis_at_sites(points, omega), self.numerator, 2)

    def basis_at_sites(self, points: Floats, omega: Floats) -> Complexes:
        """What multiplies each of N's coefficients there, as [site, term, basis row]."""
        terms, basis = chebyshev_terms(points, self.degrees), fractions(self.poles, omega).T
        below = (terms @ self.denominator * basis).sum(axis=1, keepdims=True)
        return terms[:, :, None] * (basis / below)[:, None, :]

    def state_matrices(self, points: Floats) -> Floats:
        """The matrices of equation 15, whose eigenvalues are the poles at each point."""
        matrix, feed = realisation(self.poles)
        rows = chebyshev_terms(points, self.degrees) @ self.denominator
        return matrix - feed[:, None] * (rows[:, :-1] / rows[:, -1:])[:, None, :]

    def frozen(self, point: Floats) -> Expansion:
        """One member of the family in partial fractions of its own.

        Its residues are solved for, as formulas for them cancel where a pole is near the basis's.
        """
        poles = eigenvalues(self.state_matrices(point[None])[0])
        terms = chebyshev_terms(point[None], self.degrees)[0]
        constant = np.tensordot(terms, self.numerator[:, -1], 1) / (terms @ self.denominator[:, -1])
        if not len(poles):
            return Expansion(poles, constant[None])
        omega = frequencies_around(poles)
        rest = (self.at(point, omega) - constant).reshape(len(omega), -1).T
        span = Orthonormal(as_real(fractions(poles, omega)[:-1]), _RIDGE)
        residues = span.solve(as_real(np.ascontiguousarray(rest))).reshape(-1, *constant.shape)
        return Expansion(poles, np.concatenate([residues, constant[None]]))


def frequencies_around(poles: Complexes) -> Floats:
    """Enough samples to pin down any function with these poles."""
    around = poles.imag[:, None] + poles.real[:, None] * _HALF_WIDTHS
    return np.unique(np.append(np.abs(around), 0))
