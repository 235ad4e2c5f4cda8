"""Noisy input and output spectra, and how likely a response makes them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from polewright._arrays import Complexes, Flags, Floats, Indices, Numbers
from polewright._linalg import adjoint
from polewright._methods.table import Table

# An exact output would get an infinite weight. It gets this share of a usual variance instead.
_FLOOR = 1e-10
# A value that is left out gets this many times the largest noise, which keeps its entry defined.
_IGNORED = 1e12


class Weighting(NamedTuple):
    """The weight of the equation errors N U - d Y, in two factors so that neither overflows."""

    scaling: Floats  # 1/|d|, up to a constant
    whitener: Complexes  # for the output errors H U - Y, as [channel, sample, row, row]


@dataclass(frozen=True)
class Signals:
    """Channels that share a denominator, and whose noises are independent.

    Spectra are one channel. A response is one channel per entry, each with an exact input of 1.
    """

    omega: Floats
    spectra: Complexes  # [channel, sample, inputs then outputs, experiment]
    noise: Complexes  # L with L L* the covariance, as [channel, sample, signal, source]
    inputs: int
    places: Indices  # where each entry of the matrix is, among all [channel, row, column]
    counted: Flags  # [channel, sample]: not where the noise is given as infinite

    @classmethod
    def of_response(cls, omega: Floats, values: Complexes, deviations: Floats) -> Self:
        """For standard deviations shaped as a table's weights are. Infinity leaves a value out."""
        entries, levels, places = Table(omega, values, deviations).entries
        counted = np.broadcast_to(np.isfinite(levels), entries.shape)
        levels = np.minimum(levels, _IGNORED * levels[np.isfinite(levels)].max())
        spectra = np.stack([np.ones_like(entries), entries], axis=2)
        noise = np.stack(np.broadcast_arrays(0 * entries, levels), axis=2)
        return cls(omega, spectra[..., None], noise[..., None], 1, places, counted)

    @classmethod
    def of_spectra(
        cls, omega: Floats, inputs: Complexes, outputs: Complexes, covariance: Complexes
    ) -> Self:
        """For a covariance of the inputs and outputs stacked, as [sample, signal, signal]."""
        sizes = np.sqrt(np.einsum("kii->ki", covariance).real)[:, :, None]
        safe = np.where(sizes > 0, sizes, 1)
        powers, shapes = np.linalg.eigh(covariance / safe / safe.swapaxes(1, 2))
        noise = sizes * shapes * np.sqrt(powers.clip(0))[:, None, :]
        places = np.arange(outputs.shape[1] * inputs.shape[1]).reshape(outputs.shape[1], -1)
        spectra = np.concatenate([inputs, outputs], axis=1)
        return cls(
            omega,
            spectra[None],
            noise[None],
            inputs.shape[1],
            places,
            np.ones((1, len(omega)), bool),
        )

    @property
    def outputs(self) -> int:
        """The number of outputs of a channel."""
        return self.spectra.shape[2] - self.inputs

    @property
    def measured(self) -> Complexes:
        """The outputs' spectra."""
        return self.spectra[:, :, self.inputs :]

    @cached_property
    def has_exact_inputs(self) -> bool:
        """Whether all the noise is in the outputs."""
        return not self.noise[:, :, : self.inputs].any()

    @cached_property
    def regular_noise(self) -> Complexes:
        """`noise`, with a faint source at each output, so that errors have a regular covariance."""
        variance = (np.abs(self.noise) ** 2).sum(axis=3)
        power = (np.abs(self.spectra) ** 2).mean(axis=(1, 3))[:, None, :]
        power = np.where(power > 0, power, power.max())
        usual = np.median((variance / power)[variance > 0]) * power
        if self.spectra.shape[2] == 2 and variance[:, :, 1].all() and self.has_exact_inputs:
            return self.noise
        faint = np.sqrt(_FLOOR * np.where(variance > 0, variance, usual))
        sources = faint[..., None] * np.eye(faint.shape[2])[:, self.inputs :]
        return np.concatenate([self.noise, sources], axis=3)

    def parameters(self, order: int) -> int:
        """How many real numbers a model of this order has."""
        channels = np.count_nonzero(self.counted.any(axis=1))
        return int(channels * self.outputs * self.inputs + 1) * (order + 1) - 1

    def matrix(self, response: Numbers) -> Numbers:
        """From [channel, sample, row, column] to [sample, row, column]."""
        return response.swapaxes(0, 1).reshape(len(self.omega), -1)[:, self.places]

    def channels(self, matrix: Complexes) -> Complexes:
        """The inverse of `matrix`."""
        first = np.unique(self.places, return_index=True)[1]
        shape = (len(matrix), len(self.spectra), self.outputs, self.inputs)
        return matrix.reshape(len(matrix), -1)[:, first].reshape(shape).swapaxes(0, 1)

    def mismatch(self, response: Complexes, signals: Complexes) -> Complexes:
        """H U - Y, for spectra or for their noise."""
        inputs, outputs = signals[:, :, : self.inputs], signals[:, :, self.inputs :]
        return product(response, inputs) - outputs

    def whitener(self, response: Complexes) -> Complexes:
        """A matrix that turns the noise in H U - Y into independent noises of variance 1."""
        spread = self.mismatch(response, self.regular_noise)
        if self.outputs == 1:
            return 1 / np.linalg.norm(spread, axis=3, keepdims=True).astype(complex)
        # A Cholesky factor would square the spread, and lose the faint sources.
        return adjoint(np.linalg.inv(np.linalg.qr(adjoint(spread)).R))

    def residual(self, response: Complexes) -> Complexes:
        """The whitened errors, whose squares add up to the cost of equation 4."""
        return product(self.whitener(response), self.mismatch(response, self.spectra))

    def equations(self, response: Complexes) -> float:
        """The cost to expect of the true response: one for each complex error that is noisy."""
        whitened = product(self.whitener(response), self.mismatch(response, self.noise))[
            self.counted
        ]
        return float(np.vdot(whitened, whitened).real) * self.spectra.shape[3]

    def rough_response(self) -> Complexes:
        """The least response that explains each sample by itself."""
        return self.measured @ np.linalg.pinv(self.spectra[:, :, : self.inputs])


def product(left: Complexes, right: Complexes) -> Complexes:
    """Matrix products along the last two axes; quick where they are outer products."""
    return left * right if left.shape[-1] == 1 else left @ right
