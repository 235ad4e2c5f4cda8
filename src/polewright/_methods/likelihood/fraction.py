"""A common-denominator model in Forsythe polynomials, with its cost and its pseudo-Jacobian."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._bases.fractions import denominator_phase, order_of
from polewright._bases.polynomials import reciprocal_size, roots
from polewright._linalg import adjoint
from polewright._methods.arrow import Arrow
from polewright._methods.likelihood.forsythe import Factors, Forsythe
from polewright._methods.likelihood.signals import Signals, Weighting, product


@dataclass(frozen=True)
class Fraction:
    """Equation 1. The coefficients matter only up to a common factor."""

    signals: Signals
    bases: Forsythe
    scaling: Floats  # the one in the bases' rows
    numerators: Floats  # [channel, row, column, degree]
    denominator: Floats

    @classmethod
    def near(cls, signals: Signals, poles: Complexes, response: Complexes) -> Self:
        """The model with these poles that is nearest the response, in bases made for it."""
        scaling = reciprocal_size(poles, signals.omega)
        bases = Forsythe.of(
            signals, Weighting(scaling, signals.whitener(response)), order_of(poles)
        )
        phase = np.exp(1j * denominator_phase(poles, signals.omega))
        above = np.moveaxis(response, 1, -1) * phase * bases.numerator_weights**2
        numerators = (bases.numerators.rows.conj() @ above[..., None])[..., 0].real
        denominator = (bases.denominator.rows.conj() @ (phase * bases.denominator_weights**2)).real
        return cls(signals, bases, scaling, numerators, denominator)

    @property
    def order(self) -> int:
        """The degree of every polynomial."""
        return len(self.denominator) - 1

    @cached_property
    def poles(self) -> Complexes:
        """The denominator's roots, stable or not."""
        return roots(self.bases.denominator.beta, self.denominator)

    @cached_property
    def _below(self) -> Complexes:
        return self.denominator @ self.bases.denominator.rows

    @cached_property
    def response(self) -> Complexes:
        """The values as [channel, sample, row, column]."""
        above = (self.numerators[..., None, :] @ self.bases.numerators.rows)[..., 0, :]
        return np.moveaxis(above / self._below, -1, 1)

    @cached_property
    def _whitener(self) -> Complexes:
        return self.signals.whitener(self.response)

    @cached_property
    def _residual(self) -> Complexes:
        return product(self._whitener, self.signals.mismatch(self.response, self.signals.spectra))

    @cached_property
    def cost(self) -> float:
        """Equation 4; infinite where floats fail."""
        if not np.isfinite(self.response).all():
            return np.inf
        return float(np.nan_to_num(np.vdot(self._residual, self._residual).real, nan=np.inf))

    def weighting(self) -> Weighting:
        """The maximum-likelihood weights, if this were the true model."""
        scaling = self.scaling / np.abs(self._below)
        return Weighting(scaling / scaling.max(), self._whitener)

    def linearised(self) -> Arrow:
        """The pseudo-Jacobian of equation 10, with a row that holds the common factor still.

        With M = [N, -d I] and C = M L L* M*, its second term splits in two. One half moves the
        spectra halfway to their likeliest true values; the other has the conjugate polynomial.
        """
        signals, residual = self.signals, self._residual
        whitener = self._whitener / self._below[:, None, None]
        spread = product(self._whitener, signals.mismatch(self.response, signals.regular_noise))
        gain = product(signals.regular_noise, adjoint(spread))
        halfway = signals.spectra - product(gain, residual) / 2
        pull = product(adjoint(whitener), residual)
        above, below = adjoint(gain[:, :, : signals.inputs]), adjoint(gain[:, :, signals.inputs :])
        conjugate = Factors(
            -above[:, :, :, None, None, :] * pull.swapaxes(2, 3)[:, :, None, :, :, None] / 2,
            product(below, pull) / 2,
        )
        factors = Factors.of(whitener, halfway, signals.inputs)
        blocks = self.bases.blocks(factors, conjugate, -residual)
        gauge = np.append(self.denominator / np.linalg.norm(self.denominator), 0)
        return Arrow.of(blocks, self.numerators[0].size, gauge[None])

    def moved(self, own: Floats, shared: Floats) -> Self:
        """The model with these steps added to its coefficients."""
        numerators = self.numerators + own.reshape(self.numerators.shape)
        return replace(self, numerators=numerators, denominator=self.denominator + shared)
