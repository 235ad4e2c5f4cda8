"""`ora`: orthogonal rational approximation (Ma and Engin).

This is Sanathanan and Koerner's iteration, in a basis that is made orthonormal anew under the
weight of the previous denominator. The first denominator is 1, so there are no starting poles.
"""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.polynomials import Polynomials, reciprocal_size, roots
from polewright._methods.arrow import eliminated, stacked, triangle
from polewright._methods.iteration import Iterate, Settings
from polewright._methods.linearised import linearised_blocks
from polewright._methods.table import Table


def ora(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """The numerator's degree is the order less `settings.relative_degree`."""
    entries, degree = table.entries, order - settings.relative_degree
    common = np.sqrt(np.mean(entries.weights**2, axis=0))
    scaling = np.ones(len(table.omega))
    while True:
        rows, beta = Polynomials.on(table.omega, common * scaling, max(order, degree))
        numerator, denominator = rows[: degree + 1], rows[: order + 1]
        if len(entries.weights) == 1:
            reduced = _projected(entries.responses, numerator, denominator)
        else:
            weights = entries.weights / common
            blocks = linearised_blocks(entries.responses, weights, numerator, denominator)
            reduced = eliminated(blocks, len(numerator))
        # Equation 21: the denominator of norm 1 that leaves the least.
        poles = roots(beta[:order], np.linalg.svd(reduced)[2][-1])
        yield (iterate := Iterate.of(table, poles, settings.relative_degree))
        scaling = reciprocal_size(iterate.model.expansion.poles, table.omega)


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
