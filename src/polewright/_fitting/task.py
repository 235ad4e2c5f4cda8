"""The data of one fit, and the least-squares problems that are drawn from it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from polewright._arrays import Complexes, rms
from polewright._bases.expansion import Expansion
from polewright._bases.samples import Samples
from polewright._data.quality import passivity_floor
from polewright._fitting.problem import Problem, Trial, compress

# Compression may leave out this share of the error level.
_LEFT_OUT = 0.1
# An asymmetry under this share of the error is noise: dropping it adds 0.5% to the error.
_RECIPROCAL = 0.1
# Weaker guards and ridge than these leave enforcement, or least squares, ill conditioned. Their
# pull on a well-determined fit goes as the level squared, so exact data is still fitted exactly.
_LOWEST_ENFORCED_LEVEL, _LOWEST_LEVEL = 1e-8, 1e-12


class Task:
    """Values of about 1 on a scaled frequency axis, with a weight for each frequency.

    `least_error` is any error that the values already have against the real data.
    """

    def __init__(
        self, samples: Samples, values: Complexes, passive: bool, least_error: float = 0.0
    ) -> None:
        self.samples, self.values, self.passive = samples, values, passive
        self._weights, self._least_error = np.sqrt(samples.shares)[:, None, None], least_error
        self.weighted = self._weights * values
        self.breadth = values[0].size ** 0.5  # for a network, the number of ports
        self.size = rms(self.weighted)
        self.gain = 1.0 if passive else max(float(np.abs(values).max()), 1.0)
        self.lowest_level = _LOWEST_ENFORCED_LEVEL if passive else _LOWEST_LEVEL * self.gain
        self._symmetric, self._asymmetry = values, np.inf
        if values.shape[1] == values.shape[2]:
            self._symmetric = (values + values.swapaxes(1, 2)) / 2
            self._asymmetry = rms(self._weights * (values - self._symmetric))
        self._compressed: Problem | None = None

    @cached_property
    def floor(self) -> float:
        """The error that no model escapes: what passivity alone will cost, above all."""
        cost = passivity_floor(self.values, self.samples.shares) if self.passive else 0.0
        return float(np.hypot(cost, self._least_error))

    def is_reciprocal(self, error: float) -> bool:
        """Whether a fit with this error may take the data as symmetric."""
        return self._asymmetry <= _RECIPROCAL * error

    def problem(self, error: float, sharpness: float = 1.0) -> Problem:
        """The problem for fits near an rms error. It reuses any compression that is fine enough."""
        allowance, known = _LEFT_OUT * error, self._compressed
        if known is None or known.left_out > 3 * allowance:
            symmetric = self._asymmetry <= allowance / 2
            values, asymmetry = self._values(symmetric)
            rows, left_out = compress(self._weights * values, allowance / 3)
            responses = self.samples.padded(rows / self._weights.ravel())
            left_out = float(np.hypot(left_out, asymmetry))
            known = Problem(self.samples, responses, left_out, self.breadth, 0)
        self._compressed = known.tuned(max(error, self.lowest_level) / self.gain, sharpness)
        return self._compressed

    def whole(self, trial: Trial, symmetric: bool) -> Trial:
        """The trial with every entry as a response, so its errors are `breadth` times larger."""
        values, asymmetry = self._values(symmetric)
        responses = self.samples.padded(values.reshape(len(values), -1).T)
        problem = replace(trial.problem, responses=responses, left_out=self.breadth * asymmetry)
        return problem.trial(trial.poles, trial.span)

    def model_of(self, whole: Trial) -> Expansion:
        """A trial of every entry, as a matrix of functions."""
        return Expansion(whole.poles, whole.coefficients.reshape(-1, *self.values.shape[1:]))

    def _values(self, symmetric: bool) -> tuple[Complexes, float]:
        """The values or their symmetric part, and the rms that this leaves out."""
        return (self._symmetric, self._asymmetry) if symmetric else (self.values, 0.0)
