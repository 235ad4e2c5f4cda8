"""`sk`, `lm` and `hybrid`: algorithms 2, 1 and 3 of Coelho, Phillips and Silveira (1999).

Numerators and denominator are combinations of polynomials that are orthonormal on the samples,
with the denominator's first coefficient held at 1. The basis is fixed, so a denominator that spans
more than about 16 decades over the band is out of its reach.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from polewright._arrays import Complexes, Floats, as_real
from polewright._bases.polynomials import Polynomials, roots
from polewright._methods.arrow import Arrow
from polewright._methods.descent import descent, then_descent
from polewright._methods.iteration import Iterate, Settings
from polewright._methods.linearised import linearised_blocks
from polewright._methods.table import Table

# The hybrid turns to Levenberg-Marquardt once this many scaled fits have gained next to nothing.
_PATIENCE = 3


@dataclass(frozen=True)
class Ratio:
    """A numerator for each of the table's responses, over one denominator (equation 16)."""

    table: Table
    basis: Polynomials
    numerators: Floats  # [entry, degree]
    free: Floats  # the denominator's coefficients after the first

    @cached_property
    def denominator(self) -> Complexes:
        """Its values at the samples."""
        return self.basis.rows[0] + self.free @ self.basis.rows[1:]

    @cached_property
    def values(self) -> Complexes:
        """The ratios, as [entry, sample]."""
        return self.numerators @ self.basis.rows / self.denominator

    @cached_property
    def _residual(self) -> Complexes:
        return (self.table.entries.responses - self.values) * self.table.entries.weights

    @cached_property
    def cost(self) -> float:
        """The sum of the squared errors."""
        return float(np.vdot(self._residual, self._residual).real)

    def linearised(self) -> Arrow:
        """Equation 15."""
        rows = self.basis.rows / self.denominator
        blocks = linearised_blocks(self.values, self.table.entries.weights, rows, rows)
        # The first coefficient is fixed, which frees its place for the right side.
        size = len(rows)
        return Arrow.of(
            (
                np.concatenate([block[:size], block[size + 1 :], as_real(residual[None])])
                for block, residual in zip(blocks, self._residual, strict=True)
            ),
            size,
        )

    def moved(self, own: Floats, shared: Floats) -> Self:
        """The ratio with these steps added to its coefficients."""
        return replace(self, numerators=self.numerators + own, free=self.free + shared)

    def iterate(self) -> Iterate:
        """The stable model with the poles of the generalised controller form."""
        poles = roots(self.basis.beta, np.append(1, self.free))
        return Iterate.mended(self.table, poles, np.sqrt(self.cost / self.table.values.size))


def sk(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """Linear fits, each weighted by the previous denominator."""
    return map(Ratio.iterate, _scaled_fits(table, order))


def lm(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """Levenberg-Marquardt on the true error, from the unweighted linear fit."""
    start = next(_scaled_fits(table, order))
    yield start.iterate()
    yield from map(Ratio.iterate, descent(start))


def hybrid(table: Table, order: int, settings: Settings) -> Iterator[Iterate]:
    """`sk` while it gains, then `lm` from its best."""
    return then_descent(_scaled_fits(table, order), Ratio.iterate, _PATIENCE, settings.iterations)


def _scaled_fits(table: Table, order: int) -> Iterator[Ratio]:
    """Equation 25, scaled as in algorithm 2."""
    entries, scaling = table.entries, np.ones(len(table.omega))
    basis = Polynomials.on(table.omega, scaling, order)
    while True:
        rows = basis.rows * scaling
        # The fixed term goes last, as the right side.
        terms = np.concatenate([rows[1:], -rows[:1]])
        blocks = linearised_blocks(entries.responses, entries.weights, rows, terms)
        yield (ratio := Ratio(table, basis, *Arrow.of(blocks, len(rows)).solution()))
        scaling = 1 / np.abs(ratio.denominator)
