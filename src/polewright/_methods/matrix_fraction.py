"""`mfd`: the right matrix fraction N(s) D(s)^-1 (Coelho, Phillips and Silveira, 1999, section 5).

The order is the degree of det D, which is the number of states. The first iteration solves the
paper's equation 31, and realises it by equation 28. The rest is its algorithm 3, with the inverse
of the previous D as a weight on the right. The polynomials times that inverse span the same
functions as the previous realisation's states and inputs, so later iterations take those as their
basis: unlike the polynomials, they stay well conditioned over many decades.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from polewright._arrays import Complexes, Flags, Floats, Indices, as_real
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import arrangement, fractions
from polewright._bases.modes import directed_realisation, directed_terms
from polewright._bases.polynomials import Polynomials, controller_form
from polewright._bases.rational import Rational
from polewright._methods.arrow import Arrow
from polewright._methods.descent import then_descent
from polewright._methods.iteration import Iterate, Settings
from polewright._methods.residues import solved, stable
from polewright._methods.table import Table

# D's mean is the identity. With a smaller gain than this at infinity, its poles would be lost.
_SMALLEST_CONSTANT = 1e-8
# The first denominator knows nothing of the data's scale, and some fits wander while they learn it.
_PATIENCE = 6


def mfd(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """Every pole gets a residue of rank one."""
    points = then_descent(_scaled_fits(table, order), _PATIENCE, settings.iterations)
    return (point.iterate for point in points)


@dataclass(frozen=True)
class Realisation:
    """A and B in diagonal form, which stand for D. The best N is solved for."""

    table: Table
    poles: Complexes  # stable or not
    inputs: Complexes  # [pole, column], each of length 1

    @classmethod
    def of(cls, table: Table, matrix: Floats, feed: Floats) -> Self:
        """From any A and B."""
        values, vectors = np.linalg.eig(matrix)
        kept = np.flatnonzero(values.imag >= 0)
        kept = kept[arrangement(values[kept])]
        poles = stable(values[kept].astype(complex), table.omega)
        poles.real[values[kept].real > 0] *= -1
        inputs = np.linalg.solve(vectors, feed)[kept].astype(complex)
        inputs[poles.imag == 0] = inputs[poles.imag == 0].real
        return cls(table, poles, inputs / np.linalg.norm(inputs, axis=1, keepdims=True))

    @cached_property
    def _terms(self) -> Floats:
        return directed_terms(self.poles, np.arange(len(self.poles)), self.inputs)

    @cached_property
    def _stable_poles(self) -> Complexes:
        return stable(self.poles, self.table.omega)

    def _basis(self, poles: Complexes) -> Complexes:
        """The states and then the inputs, as [term, column, sample]."""
        return self._terms.swapaxes(1, 2) @ fractions(poles, self.table.omega)

    @cached_property
    def iterate(self) -> Iterate:
        """The model with any unstable poles mirrored."""
        table, poles = self.table, self._stable_poles
        values, weights = np.moveaxis(table.values, 0, 2), np.moveaxis(table.weights, 0, 2)
        outputs = solved(self._basis(poles), values, weights)
        model = Rational.of(Expansion(poles, np.einsum("ti,tmc->mic", outputs, self._terms)), True)
        error = table.error(model)
        return Iterate(model, error, error, 0)

    @property
    def cost(self) -> float:
        """The sum of the squared errors."""
        return self.iterate.error**2 * self.table.values.size

    def rescaled(self) -> Self:
        """The next linear fit. Its D, over this one, has the identity for its mean."""
        basis, (matrix, feed) = (
            self._basis(self.poles),
            directed_realisation(self.poles, self.inputs),
        )
        order, inputs = feed.shape
        mean = basis[:order].real.mean(axis=2)
        centred = np.concatenate([basis[order:], basis[:order] - mean[:, :, None]])
        ratio = _linear_fit(self.table, centred, np.full(inputs, inputs))[:, inputs:]
        left, sizes, right = np.linalg.svd(np.eye(inputs) - ratio @ mean)
        feed = feed @ (right.T / np.maximum(sizes, _SMALLEST_CONSTANT)) @ left.T
        return self.of(self.table, matrix - feed @ ratio, feed)

    @cached_property
    def _unit_basis(self) -> tuple[Complexes, Floats]:
        basis = self._basis(self._stable_poles)
        sizes = np.linalg.norm(basis, axis=(1, 2))
        return basis / sizes[:, None, None], sizes

    def linearised(self) -> Arrow:
        """A change in N and D moves the response by (dN - H dD) D^-1."""
        basis, inputs = self._unit_basis[0], self.inputs.shape[1]
        free = np.tile(np.arange(len(basis)) < len(basis) - inputs, (inputs, 1))
        values = self.iterate.model.at(self.table.omega)
        sides = np.moveaxis(self.table.values - values, 0, 2)
        return Arrow.of(_blocks(self.table, values, basis, free, sides), len(basis))

    def moved(self, own: Floats, shared: Floats) -> Self:
        """A change in D is a state feedback."""
        matrix, feed = directed_realisation(self._stable_poles, self.inputs)
        feedback = shared.reshape(feed.shape[::-1]) / self._unit_basis[1][: len(feed)]
        return self.of(self.table, matrix - feed @ feedback, feed)


def _scaled_fits(table: Table, order: int) -> Iterator[Realisation]:
    """Where the inputs do not divide the order, the first columns are of a higher degree."""
    count, _, inputs = table.values.shape
    degree, column = np.divmod(np.arange(order + inputs), inputs)
    rows, beta = Polynomials.on(table.omega, np.ones(count), degree[-1])
    # With equal degrees the constant matrix is fixed. With two, a higher column could also take
    # in s times a lower one, so the fixed coefficients are spread otherwise.
    higher = order % inputs
    fixed = np.where(np.arange(inputs) < higher, higher, inputs + higher)
    denominator = _linear_fit(table, rows[degree, None] * np.eye(inputs)[column, :, None], fixed)
    latest = Realisation.of(table, *controller_form(beta, denominator))
    while True:
        yield latest
        latest = latest.rescaled()


def _linear_fit(table: Table, basis: Complexes, fixed: Indices) -> Floats:
    """The D of least N - H D, as [row, term]. Each row starts with so many of the identity's."""
    free = np.arange(len(basis)) >= fixed[:, None]
    sides = np.einsum("kil,lck->ick", table.values, basis[: len(fixed)])
    denominator = np.eye(*free.shape)
    blocks = _blocks(table, table.values, basis, free, sides)
    denominator[free] = Arrow.of(blocks, len(basis)).solution()[1]
    return denominator


def _blocks(
    table: Table, values: Complexes, basis: Complexes, free: Flags, sides: Complexes
) -> Iterator[Floats]:
    """The equations of each output: N's unknowns, D's, and the right side [column, sample]."""
    weights, (row, term) = np.broadcast_to(table.weights, values.shape), np.nonzero(free)
    for output, side in enumerate(sides):
        data = values[:, output].T[:, None, :]
        block = np.concatenate([basis, -data[row] * basis[term], side[None]]) * weights[:, output].T
        yield as_real(np.ascontiguousarray(block).reshape(len(block), -1))
