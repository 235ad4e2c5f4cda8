"""`mfd`: the right matrix fraction N(s) D(s)^-1 (Coelho, Phillips and Silveira, 1999, section 5).

The order is the degree of det D, which is the number of states. The first iteration solves the
paper's equation 31, and realises it by equation 28. The rest is its algorithm 3, with the inverse
of the previous D as a weight on the right. The polynomials times that inverse span the same
functions as the previous realisation's inputs and states, so later iterations take those as their
terms: unlike the polynomials, they stay well conditioned over many decades.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from polewright._arrays import Complexes, Floats, as_complex, as_real, rms
from polewright._bases.expansion import Expansion
from polewright._bases.fractions import diagonalised, fractions, order_of
from polewright._bases.modes import Modes, directed_realisation, directed_terms
from polewright._bases.polynomials import Polynomials, controller_form
from polewright._bases.rational import Rational
from polewright._methods.arrow import Arrow
from polewright._methods.descent import descent, then_descent
from polewright._methods.iteration import Iterate, Settings
from polewright._methods.matrix_equations import MatrixEquations
from polewright._methods.residues import solved, stable
from polewright._methods.table import Table

# D's mean is the identity. With a smaller gain than this at infinity, its poles would be lost.
_SMALLEST_CONSTANT = 1e-8
# The first denominator knows nothing of the data's scale, and some fits wander while they learn it.
_PATIENCE = 5


def mfd(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """Every pole gets a residue of rank one."""
    fits = _scaled_fits(table, order)
    return then_descent(fits, lambda point: point.iterate, _PATIENCE, settings.iterations)


def refitted(table: Table, model: Expansion) -> Iterator[Iterate]:
    """The last stage of `mfd` alone, from a model with no more states than are wanted."""
    owners, _, inputs = Modes.of(model)
    yield (start := Realisation(table, model.poles[owners], inputs)).iterate
    yield from (point.iterate for point in descent(start))


@dataclass(frozen=True)
class Realisation:
    """A and B in diagonal form, which stand for D. The best N is solved for."""

    table: Table
    poles: Complexes  # stable or not
    inputs: Complexes  # [pole, column], each of length 1

    @classmethod
    def of(cls, table: Table, matrix: Floats, feed: Floats) -> Self:
        """From any A and B."""
        values, vectors, kept = diagonalised(matrix)
        poles = stable(values, table.omega)
        poles.real[values.real > 0] *= -1
        inputs = np.linalg.solve(vectors, feed)[kept]
        inputs[poles.imag == 0] = inputs[poles.imag == 0].real
        return cls(table, poles, inputs / np.linalg.norm(inputs, axis=1, keepdims=True))

    @cached_property
    def _terms(self) -> tuple[Floats, Complexes]:
        """The inputs and then the states: their coefficients, and [term, column, sample]."""
        terms = directed_terms(self.poles, np.arange(len(self.poles)), self.inputs)
        terms = np.roll(terms, self.inputs.shape[1], axis=0)
        rows = terms.swapaxes(1, 2).reshape(-1, terms.shape[1])
        values = as_complex(rows @ as_real(fractions(self.poles, self.table.omega)))
        return terms, values.reshape(len(terms), -1, len(self.table.omega))

    @cached_property
    def _model(self) -> Rational:
        table, (terms, basis) = self.table, self._terms
        outputs = solved(basis, np.moveaxis(table.values, 0, 2), np.moveaxis(table.weights, 0, 2))
        return Rational.of(Expansion(self.poles, np.einsum("ti,tmc->mic", outputs, terms)), True)

    @cached_property
    def _mirrored(self) -> Self:
        return replace(self, poles=stable(self.poles, self.table.omega))

    @property
    def _stable(self) -> Self:
        return self._mirrored if (self.poles.real > 0).any() else self

    @cached_property
    def iterate(self) -> Iterate:
        """The model with any unstable poles mirrored."""
        error = self.table.error(self._stable._model)
        return Iterate(self._stable._model, error, error, order_of(self.poles[self.poles.real > 0]))

    @property
    def cost(self) -> float:
        """The sum of that model's squared errors."""
        return self.iterate.error**2 * self.table.values.size

    @cached_property
    def _equations(self) -> MatrixEquations:
        return MatrixEquations.of(self.table, self._terms[1])

    def rescaled(self) -> Self:
        """The next linear fit. Mirrored poles would give it another weight, so none are."""
        data = self.table.values
        arrow = self._equations.reduced(data, data - self._model.at(self.table.omega), True)
        return self._fed_back(arrow.solution()[1])

    def linearised(self) -> Arrow:
        """A change in N and D moves the response H by (dN - H dD) D^-1."""
        values = self.iterate.model.at(self.table.omega)
        return self._stable._equations.reduced(values, self.table.values - values, False)

    def moved(self, own: Floats, shared: Floats) -> Self:
        """The realisation a step away."""
        return self._stable._fed_back(shared)

    def _fed_back(self, change: Floats) -> Self:
        """Dividing by the new D over the old one is a state feedback."""
        matrix, feed = directed_realisation(self.poles, self.inputs)
        constant, feedback = np.split(self._equations.denominator(change), feed.shape[1:], axis=1)
        left, sizes, right = np.linalg.svd(constant)
        feed = feed @ (right.T / np.maximum(sizes, _SMALLEST_CONSTANT)) @ left.T
        return self.of(self.table, matrix - feed @ feedback, feed)


def _scaled_fits(table: Table, order: int) -> Iterator[Realisation]:
    inputs = table.values.shape[2]
    turned, turn = _turned(table) if order % inputs else (table, np.eye(inputs))
    matrix, feed = _polynomial_fit(turned, order)
    latest = Realisation.of(table, matrix, feed @ turn.T)
    while True:
        yield latest
        latest = latest.rescaled()


def _turned(table: Table) -> tuple[Table, Floats]:
    """The table with its inputs along the directions in which the data varies, the most first.

    Where the inputs do not divide the order, those first columns are of a higher degree. A turn
    mixes the entries, so a sample weighs no more than its lightest.
    """
    weights = table.weights.min(axis=(1, 2), keepdims=True)
    weights = weights / rms(weights)
    varying = weights * (table.values - (weights**2 * table.values.real).mean(axis=0))
    rows = varying.reshape(-1, varying.shape[2])
    turn = np.linalg.eigh((rows.conj().T @ rows).real)[1][:, ::-1]
    return Table(table.omega, table.values @ turn, weights), turn


def _polynomial_fit(table: Table, order: int) -> tuple[Floats, Floats]:
    """A and B from equations 31 and 28."""
    data, (count, _, inputs) = table.values, table.values.shape
    degree, column = np.divmod(np.arange(order + inputs), inputs)
    rows, beta = Polynomials.on(table.omega, np.ones(count), degree[-1])
    terms = (rows / rows[0])[degree, None] * np.eye(inputs)[column, :, None]
    numerator = solved(terms, np.moveaxis(data, 0, 2), np.moveaxis(table.weights, 0, 2))
    equations = MatrixEquations.of(table, terms)
    arrow = equations.reduced(data, data - np.einsum("ti,tck->kic", numerator, terms), True)
    return controller_form(beta, equations.denominator(arrow.solution()[1]))
