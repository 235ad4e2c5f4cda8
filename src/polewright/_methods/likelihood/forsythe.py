"""A basis of Forsythe polynomials for the denominator, and one for each numerator (section 2.3)."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Floats, as_real
from polewright._bases.polynomials import Polynomials
from polewright._methods.likelihood.signals import Signals, Weighting, product

# A sample at which a signal vanishes keeps this share of the weight, so that it can be undone.
_LEAST_WEIGHT = 1e-12


class Factors(NamedTuple):
    """What multiplies each polynomial in the equations, as [channel, sample, row, experiment].

    The numerators' factors have two more axes, for the row and column of their entry.
    """

    numerators: Complexes
    denominator: Complexes

    @classmethod
    def of(cls, whitener: Complexes, signals: Complexes, inputs: int) -> Self:
        """For the equations W (N U - d Y)."""
        driven = signals[:, :, :inputs].swapaxes(2, 3)
        return cls(
            whitener[:, :, :, None, :, None] * driven[:, :, None, :, None, :],
            -product(whitener, signals[:, :, inputs:]),
        )


class Forsythe(NamedTuple):
    """Each basis makes its own columns of the weighted equations orthonormal.

    The rows hold the polynomials times the weighting's `scaling`, which cancels in any ratio.
    """

    numerators: Polynomials  # [channel, row, column], or one channel if all are alike
    denominator: Polynomials
    numerator_weights: Floats
    denominator_weights: Floats

    @classmethod
    def of(cls, signals: Signals, weighting: Weighting, order: int) -> Self:
        """All of the same degree."""
        above, below = Factors.of(weighting.whitener, signals.spectra, signals.inputs)
        own = np.moveaxis(np.sqrt((np.abs(above) ** 2).sum(axis=(2, 3))), 1, -1)
        own = _positive(own[:1] if (own == own[0]).all() else own)
        shared = _positive(np.sqrt((np.abs(below) ** 2).sum(axis=(0, 2, 3))))

        def basis(weights: Floats) -> Polynomials:
            rows, beta = Polynomials.on(signals.omega, weights * weighting.scaling, order)
            return Polynomials(rows / weights[..., None, :], beta)

        return cls(basis(own), basis(shared), own, shared)

    def blocks(
        self, factors: Factors, conjugate: Factors | None = None, sides: Complexes | None = None
    ) -> Iterator[Floats]:
        """Each channel's columns, and any right side, as a block of an arrow.

        A column is its polynomial times its factor, plus its conjugate times any other factor.
        Even polynomials are real and odd ones imaginary, so that is one product.
        """
        channels, count, rows, experiments, *entries = factors.numerators.shape
        degrees = len(self.denominator.rows)
        own, equations = degrees * int(np.prod(entries)), (rows, experiments, count)
        for channel in range(channels):
            block = np.empty((own + degrees + (sides is not None), *equations), complex)
            parts = block[:own].reshape(*entries, degrees, *equations), block[own : own + degrees]
            bases = self.numerators.rows[channel % len(self.numerators.rows)], self.denominator.rows
            for index, (part, basis) in enumerate(zip(parts, bases, strict=True)):
                other = 0 if conjugate is None else conjugate[index][channel]
                for parity, sign in enumerate((1, -1)):
                    factor = _by_equation(factors[index][channel] + sign * other)
                    np.multiply(
                        basis[..., parity::2, None, None, :],
                        factor[..., None, :, :, :],
                        out=part[..., parity::2, :, :, :],
                    )
            if sides is not None:
                block[-1] = _by_equation(sides[channel])
            yield as_real(block.reshape(len(block), -1))


def _by_equation(factor: Complexes) -> Complexes:
    """From [sample, row, experiment, ...] to [..., row, experiment, sample]."""
    return np.ascontiguousarray(np.moveaxis(factor, (1, 2, 0), (-3, -2, -1)))


def _positive(weights: Floats) -> Floats:
    top = weights.max(axis=-1, keepdims=True)
    return np.maximum(weights, np.where(top > 0, _LEAST_WEIGHT * top, 1))
