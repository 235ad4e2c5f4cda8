"""`ora`: orthogonal rational approximation (Ma and Engin).

This is Sanathanan and Koerner's iteration, in a basis that is made orthonormal anew under the
weight of the previous denominator. The first denominator is 1, so there are no starting poles.

The iteration has many fixed points, and rounding in its first steps decides between them. But it
can go on from any denominator. So, beyond the paper, once it settles it gets one with a further
resonance at the worst sample, and must then drop whichever pair it needs least.
"""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.polynomials import Polynomials, reciprocal_size, roots
from polewright._methods.arrow import eliminated, stacked, triangle
from polewright._methods.iteration import Iterate, Settings
from polewright._methods.linearised import linearised_blocks
from polewright._methods.table import Table

# Errors within this share of each other are the same fixed point.
_SAME = 0.01


def ora(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """The numerator's degree is the order less `settings.relative_degree`."""
    poles, before, settled = np.empty(0, complex), np.inf, np.inf
    while True:
        poles = _next_poles(table, poles, order, order - settings.relative_degree)
        yield (latest := Iterate.of(table, poles, settings.relative_degree))
        poles = latest.model.expansion.poles
        if abs(latest.error - before) < _SAME * latest.error < _SAME * (1 - _SAME) * settled:
            poles, settled = np.append(poles, _at_worst_sample(table, latest)), latest.error
        before = latest.error


def _next_poles(table: Table, previous: Complexes, order: int, degree: int) -> Complexes:
    entries, common = table.entries, table.common_weights
    scaling = common * reciprocal_size(previous, table.omega)
    rows, beta = Polynomials.on(table.omega, scaling, max(order, degree))
    numerator, denominator = rows[: degree + 1], rows[: order + 1]
    if len(entries.weights) == 1:
        reduced = _projected(entries.responses, numerator, denominator)
    else:
        weights = entries.weights / common
        blocks = linearised_blocks(entries.responses, weights, numerator, denominator)
        reduced = eliminated(blocks, len(numerator))
    # Equation 21: the denominator of norm 1 that leaves the least.
    return roots(beta[:order], np.linalg.svd(reduced)[2][-1])


def _projected(responses: Complexes, numerator: Complexes, denominator: Complexes) -> Floats:
    """The block QR of equation 23: an orthonormal numerator is eliminated by a projection.

    Even rows are real and odd ones imaginary, so each part of a sample needs only half of them.
    """
    even, odd = numerator[::2].real.copy(), numerator[1::2].imag.copy()
    count, triangles = responses.shape[1], []
    for response in responses:
        product = denominator * response
        block = np.concatenate([product.real, product.imag], axis=1)
        for part, basis in ((block[:, :count], even), (block[:, count:], odd)):
            part -= (part @ basis.T) @ basis
        triangles.append(triangle(block))
    return stacked(triangles)


def _at_worst_sample(table: Table, iterate: Iterate) -> complex:
    """A pole as wide as the spacing of the samples there."""
    worst = np.linalg.norm(table.misfit(iterate.model), axis=(1, 2)).argmax()
    spacing = np.gradient(table.omega) if len(table.omega) > 1 else table.omega
    return complex(-spacing[worst], table.omega[worst])
