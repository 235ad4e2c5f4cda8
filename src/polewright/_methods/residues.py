"""From any poles to a stable model: what every method ends with."""

import numpy as np

from polewright._arrays import Complexes, Floats, as_real
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import SHARPEST, fractions
from polewright._bases.rational import Rational
from polewright._bases.roll_off import falling_combinations
from polewright._methods.arrow import ridge_regression
from polewright._methods.table import Table

# Only keeps the problem solvable: it matters where terms cancel to this share of their size.
RIDGE = 1e-13**2
# Over the band, a pole this many times beyond either end acts as one at infinity or at zero.
_REACH = 1e8
# A double real pole is split into a pair by rounding, and by no less than this share.
_FLATTEST_PAIR = 1e-8


def stable(poles: Complexes, omega: Floats) -> Complexes:
    """The poles mirrored into the left half-plane, and kept where floats can resolve them."""
    high = _REACH * omega.max() or 1.0
    low = omega.min(where=omega > 0, initial=high) / _REACH
    height = np.minimum(poles.imag, high)
    damping = np.clip(np.abs(poles.real), np.maximum(SHARPEST * height, low), high)
    return 1j * np.maximum(height, (height > 0) * _FLATTEST_PAIR * damping) - damping


def with_residues(table: Table, poles: Complexes, relative_degree: int = 0) -> Rational:
    """The model with these poles that has the least weighted error."""
    basis, (values, weights, places) = fractions(poles, table.omega), table.entries
    size = len(basis)
    if relative_degree > 0:
        allowed = falling_combinations(poles, relative_degree)
        coefficients = allowed.T @ solved(allowed @ basis, values, weights)
    else:
        powers = (1j * table.omega) ** np.arange(1, 1 - relative_degree)[:, None]
        coefficients = solved(np.concatenate([basis, powers]), values, weights)
    coefficients = coefficients[:, places]
    return Rational(Expansion(poles, coefficients[:size]), coefficients[size:], False)


def solved(basis: Complexes, functions: Complexes, weights: Floats) -> Floats:
    """Weighted least squares, as [basis row, function]. Weights are for each, or one for all."""

    def flat(rows: Complexes) -> Floats:
        return as_real(np.ascontiguousarray(rows).reshape(len(rows), -1))

    if not len(basis):
        return np.zeros((0, len(functions)))
    solutions = [
        ridge_regression(flat(basis * weight), flat(group * weight), RIDGE)
        for weight, group in zip(weights, np.split(functions, len(weights)), strict=True)
    ]
    return np.concatenate(solutions, axis=1)
