"""`vf` and `ovf`: relaxed fast vector fitting, in partial fractions or in orthonormal functions.

Each iteration fits sigma times the data, where sigma and the product are both combinations of a
basis on the present poles; the zeros of sigma are the next poles (Deschrijver and Dhaene, 2005,
equation 6). The two bases span the same functions, so the methods differ only in their rounding.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats, as_real
from polewright._bases.fractions import arrangement, eigenvalues, fractions, realisation
from polewright._bases.takenaka import takenaka, takenaka_realisation
from polewright._methods.arrow import eliminated, least_squares
from polewright._methods.iteration import Iterate, Settings
from polewright._methods.linearised import linearised_blocks
from polewright._methods.residues import stable
from polewright._methods.table import Table

# Starting pairs are damped by this share of their frequency, or of the gap to the next if less.
_START_DAMPING, _START_WIDTH = 0.01, 0.5
# Sigma's mean is 1. With a smaller constant than this, its zeros would be lost to rounding.
_SMALLEST_CONSTANT = 1e-8


class Basis(NamedTuple):
    """Functions of a pole set, the constant last, and the A and b that generate the others."""

    at: Callable[[Complexes, Floats], Complexes]
    realisation: Callable[[Complexes], tuple[Floats, Floats]]


PARTIAL_FRACTIONS = Basis(fractions, realisation)
ORTHONORMAL = Basis(takenaka, takenaka_realisation)


def vf(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """Vector fitting."""
    return _relocations(PARTIAL_FRACTIONS, table, order, settings)


def ovf(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """Orthonormal vector fitting."""
    return _relocations(ORTHONORMAL, table, order, settings)


def _relocations(basis: Basis, table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    given = settings.starting_poles
    poles = stable(_spread(table.omega, order) if given is None else given, table.omega)
    while True:
        poles = _zeros_of_sigma(basis, table, poles)
        if settings.unstable == "delete":
            poles = poles[poles.real <= 0]
        yield (iterate := Iterate.of(table, poles))
        poles = iterate.model.expansion.poles
        if not len(poles):
            return


def _spread(omega: Floats, order: int) -> Complexes:
    """Lightly damped pairs, spaced as the samples are: evenly, or by decades on a log sweep."""
    positive, (pairs, single) = omega[omega > 0], divmod(order, 2)
    edges = np.quantile(positive, np.linspace(0, 1, pairs + 1))
    height = (edges[1:] + edges[:-1]) / 2
    damping = np.minimum(_START_DAMPING * height, _START_WIDTH * np.diff(edges))
    poles = np.concatenate([[-np.median(positive)] * single, 1j * height - damping])
    return poles[arrangement(poles)]


def _zeros_of_sigma(basis: Basis, table: Table, poles: Complexes) -> Complexes:
    rows = basis.at(poles, table.omega)
    blocks = linearised_blocks(table.entries.responses, table.entries.weights, rows, rows)
    reduced = eliminated(blocks, len(rows))
    # The relaxed normalisation: the mean of Re sigma is 1, in an equation as heavy as the data.
    weight = np.linalg.norm(table.weights * table.values) / np.sqrt(len(table.omega))
    mean = weight * as_real(rows)[:, ::2].mean(axis=1)
    sigma = least_squares(np.vstack([reduced, mean]), np.append(np.zeros(len(rows)), weight))
    if abs(sigma[-1]) < _SMALLEST_CONSTANT:
        sigma = np.append(least_squares(reduced[:, :-1], -reduced[:, -1]), 1)
    matrix, feed = basis.realisation(poles)
    return eigenvalues(matrix - np.outer(feed, sigma[:-1] / sigma[-1]))
